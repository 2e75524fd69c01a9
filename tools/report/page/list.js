// The list of findings: its filters, its keys, and which finding is open.
const [filter, main] = ["filter", "finding"].map((id) => document.getElementById(id));
const chosenKinds = new Set();
let newOnly = false;
let opened = null;

function wordsOf(finding) {
  const frames = finding.steps.flatMap((step) => step.stack.map(frameAt));
  return [
    finding.id, finding.kind, finding.headline, report.kinds[finding.kind].title,
    finding.steps.map((step) => threadName(finding, step.thread)),
    frames.filter((frame) => !frame.library).map((frame) => `${frame.name} ${frame.place}`),
    frameAt(finding.site)?.place, finding.notes, finding.otherPlaces,
  ].flat().join("\n").toLowerCase();
}

function sitesOf(finding) {
  const sites = finding.steps.slice(0, finding.sites).map((step) => frameAt(step.site));
  const places = [frameAt(finding.site), ...sites].filter(Boolean).map(briefPlace);
  const distinct = [...new Map(places.map((place) => [place.title, place])).values()];
  return html("span", { class: "sites" },
    distinct.map((place, index) => [index > 0 && " · ", place]));
}

const items = report.findings.map((finding) => {
  const times = html("span", { class: "times" });
  const link = html("a", { href: `#${finding.id}`, tabindex: -1 },
    html("span", { class: "labels" }, labelsOf(finding), times),
    html("span", { class: "headline" }, capitalised(finding.headline)),
    sitesOf(finding));
  return { finding, link, times, row: html("li", {}, link), words: wordsOf(finding) };
});

// Of the races on one variable, only the first that is shown has a heading.
function markGroups(shown) {
  const isSameGroup = (one, other) => (
    one.finding.group === other.finding.group && one.finding.known === other.finding.known);
  for (const run of runsOf(shown, isSameGroup)) {
    for (const index of run) shown[index].row.classList.toggle("follows", index !== run[0]);
    const { finding, times } = shown[run[0]];
    if (run.length > 1) times.textContent = counted(run.length, "finding");
    else times.textContent = finding.reports > 1 ? counted(finding.reports, "report") : "";
  }
}

function shownItems() {
  return items.filter((item) => !item.row.hidden);
}

// Only the open finding's link is a stop for the Tab key.
function open(item) {
  if (item && item === opened) return;
  opened?.link.removeAttribute("aria-current");
  opened?.link.setAttribute("tabindex", -1);
  opened = item;
  const nothing = items.length > 0 ? "No finding matches the filter." : "There are no findings.";
  main.replaceChildren(item ? drawFinding(item.finding) : html("p", { class: "empty" }, nothing));
  main.scrollTop = 0;
  if (!item) return;
  fill(item.link, { "aria-current": true, tabindex: 0 }, []);
  item.row.scrollIntoView({ block: "nearest" });
}

function applyFilters() {
  const terms = filter.value.toLowerCase().split(/\s+/);
  for (const { finding, row, words } of items) {
    const matches = (chosenKinds.size === 0 || chosenKinds.has(finding.kind)) &&
      !(newOnly && finding.known) && terms.every((term) => words.includes(term));
    if (row.hidden === matches) row.hidden = !matches;
  }
  const shown = shownItems();
  markGroups(shown);
  document.getElementById("count").textContent =
    `${shown.length.toLocaleString("en")} of ${counted(items.length, "finding")}`;
  open(shown.includes(opened) ? opened : shown[0]);
}

function choice(label, matches, choose) {
  const count = report.findings.filter(matches).length;
  const button = html("button", { "aria-pressed": false }, `${label} ${count.toLocaleString("en")}`);
  button.addEventListener("click", () => {
    const pressed = button.getAttribute("aria-pressed") !== "true";
    button.setAttribute("aria-pressed", pressed);
    choose(pressed);
    applyFilters();
  });
  return button;
}

function move(offset) {
  const shown = shownItems();
  const item = shown[Math.max(0, Math.min(shown.length - 1, shown.indexOf(opened) + offset))];
  if (!item) return;
  open(item);
  item.link.focus();
  location.replace(item.link.hash);
}

function actionFor({ key, target }) {
  if (target === filter) return { ArrowDown: () => move(0), Enter: () => move(0) }[key];
  const anywhere = {
    "/": () => { filter.focus(); filter.select(); },
    j: () => move(1), k: () => move(-1), Escape: () => move(0),
  };
  const inList = {
    ArrowDown: () => move(1), ArrowUp: () => move(-1), Home: () => move(-Infinity),
    End: () => move(Infinity), Enter: () => main.focus(),
  };
  return anywhere[key] ?? (target === opened?.link ? inList[key] : undefined);
}

function followAddress() {
  const item = items.find(({ link }) => link.hash === location.hash);
  if (item) open(item);
}

document.getElementById("summary").textContent = report.summary;
fill(document.getElementById("cap"), {}, [report.cap]).hidden = !report.cap;
fill(document.getElementById("findings"), {}, items.map((item) => item.row));
fill(document.getElementById("choices"), {}, [
  report.hasBaseline && choice("New", (finding) => !finding.known, (on) => { newOnly = on; }),
  [...new Set(report.findings.map(({ kind }) => kind))].map((kind) => choice(report.kinds[kind].title,
    (finding) => finding.kind === kind, (on) => chosenKinds[on ? "add" : "delete"](kind))),
]);
filter.addEventListener("input", applyFilters);
addEventListener("hashchange", followAddress);
addEventListener("keydown", (event) => {
  const action = event.ctrlKey || event.metaKey || event.altKey ? null : actionFor(event);
  if (!action) return;
  event.preventDefault();
  action();
});
followAddress();
applyFilters();
