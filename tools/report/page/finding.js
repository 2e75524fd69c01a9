// One finding in full.
function labelsOf(finding) {
  return [
    html("span", { class: "kind" }, report.kinds[finding.kind].title),
    report.hasBaseline && !finding.known && html("span", { class: "new" }, "new"),
    finding.known && html("span", { class: "faint" }, "in the baseline"),
  ];
}

// Underlines the word or sign at the column, which counts bytes.
function marked(line, column) {
  if (!column) return line;
  const before = new TextDecoder().decode(new TextEncoder().encode(line).slice(0, column - 1));
  const word = line.slice(before.length).match(/^([\p{L}\p{N}_]+|[-+*/%&|^<>=!]+|\S)/u)?.[0];
  if (!word || !line.startsWith(before)) return line;
  return [before, html("mark", {}, word), line.slice(before.length + word.length)];
}

function sourceOf(frame) {
  const row = (number, content) => html("tr", { class: classes(number === frame.line && "here") },
    html("th", { scope: "row" }, String(number)), html("td", {}, content));
  const table = (rows) => scrollable("source", `Source at ${frame.place}`, html("table", {}, rows));
  if (!frame.hasSource) {
    return frame.line > 0 && [
      frame.code && table(row(frame.line, frame.code)),
      html("p", {}, "The file is not under the source root, or has changed since the run."),
    ];
  }
  const rows = [];
  for (let number = frame.line - report.context; number <= frame.line + report.context; ++number) {
    const line = report.sources[frame.source][number];
    if (line === undefined) continue;
    rows.push(row(number, number === frame.line ? marked(line, frame.column) : line));
  }
  return table(rows);
}

// Neighbours that belong together, as lists of their indices.
function runsOf(items, belongTogether) {
  const runs = [];
  items.forEach((item, index) => {
    if (index === 0 || !belongTogether(items[index - 1], item)) runs.push([]);
    runs.at(-1).push(index);
  });
  return runs;
}

function stackOf(step, isOpen) {
  const frames = step.stack.map(frameAt);
  const item = (index, frame = frames[index]) => html("li", { class: classes(frame.library && "library") },
    html("span", { class: "name", title: frame.fullName }, `#${index} ${frame.name || "<unknown>"} `),
    !frame.library && html("span", { class: "place" }, frame.place),
    frame.library && html("p", { class: "place", style: "text-indent: 0" }, frame.place));
  const folded = (run) => html("li", { class: "folded" }, html("details", {},
    html("summary", {}, `#${run[0]}-${run.at(-1)} ${counted(run.length, "library frame")}`),
    html("ol", {}, run.map((index) => item(index)))));
  const rows = runsOf(frames, (inner, outer) => inner.library && outer.library)
    .map((run) => (run.length === 1 ? item(run[0]) : folded(run)));
  return html("details", isOpen ? { open: "" } : {},
    html("summary", {}, `Call stack, ${counted(frames.length, "frame")}`),
    html("ol", { class: "stack" }, rows,
      step.dropped && html("li", { class: "faint" }, "(further callers are no longer recorded)")));
}

function stepCard(finding, step, index) {
  const frame = frameAt(step.site);
  const start = frameAt(step.startedAt);
  return html("section", { class: classes("step", index < finding.sites && "at-fault") },
    html("header", {},
      html("h4", {}, `${step.action} by ${threadName(finding, step.thread)}`),
      frame && html("p", { class: "place" }, frame.place, frame.name && ` in ${frame.name}`)),
    frame && sourceOf(frame),
    start && !finding.lanes?.edges.some((edge) => (
      edge.type === "start" && finding.lanes.events[edge.to].thread === step.thread)) &&
      html("p", {}, "The thread was started at ", html("span", { class: "place" }, start.place)),
    stackOf(step, finding.steps.length === 1 && !finding.schedule && !finding.timeline));
}

function historyOf(finding) {
  const lastSeen = finding.history.findLastIndex((entry) => entry.seen);
  const words = { "initial-value": "Initial value", "forgotten-writes": "Any earlier writes" };
  return html("ol", { class: "history" }, finding.history.map((entry, index) => (
    html("li", { class: classes(!entry.seen && "unseen") },
      words[entry.type] ?? `Write by ${threadName(finding, entry.thread)} `,
      html("span", { class: "place" }, frameAt(entry.site)?.place),
      index === lastSeen && html("span", { class: "view-ends" },
        `← ${threadName(finding, finding.steps[0].thread)}'s view ends here`)))));
}

// The token came from a file, and the command goes to a shell.
function replayCommand(token) {
  const word = /^[\w.:+=,/-]+$/.test(token) ? token : `'${token.replaceAll("'", "'\\''")}'`;
  return html("p", { class: "replay" }, html("code", {}, `viewsan replay ${word} -- PROGRAM`));
}

function section(title, explanation, ...content) {
  return html("section", {}, html("h3", {}, title),
    explanation && html("p", { class: "faint" }, explanation), content);
}

function drawFinding(finding) {
  const { hint, schedule } = finding;
  const kind = report.kinds[finding.kind];
  const paragraphs = (lines) => lines.map((line) => html("p", {}, line));
  return html("article", {},
    html("header", {},
      html("p", { class: "labels" }, labelsOf(finding), html("span", { class: "faint" },
        `${counted(finding.reports, "report")} in ${counted(finding.files, "file")} · fingerprint `,
        html("code", {}, finding.id))),
      html("h2", {}, capitalised(finding.headline)),
      !hint && html("p", { class: "faint" }, `${kind.meaning} ${kind.remedy}`)),
    hint && html("p", { class: "advice" },
      capitalised(hint.observation), html("b", {}, hint.advice)),
    finding.timeline && section("Timeline",
      "Each bar runs from a call to its return. Numbers give the longest order that the model accepts.",
      drawTimeline(finding)),
    finding.steps.length > 0 && html("div", { class: "steps" },
      finding.steps.map((step, index) => stepCard(finding, step, index))),
    finding.notes.length > 0 && section("Notes", null, paragraphs(finding.notes)),
    finding.lanes && section("Threads",
      "Time runs down each lane, and only edges order the lanes. Those shown are the last that the run can prove.",
      drawRace(finding)),
    schedule && section("Explored schedule",
      "The steps in the order in which they ran. An arrow leads to a step from the one whose view it acquired.",
      schedule.token && replayCommand(schedule.token),
      schedule.steps.length > 0 && drawSchedule(finding)),
    finding.history.length > 0 && section(
      finding.global ? `History of '${finding.global}'` : "History of the location", null,
      historyOf(finding)),
    finding.otherPlaces.length > 0 && section("Also reported at",
      "These lines read the same, in a function of the same name. They have moved, or are copies.",
      finding.otherPlaces.map((place) => html("p", { class: "place" }, place))));
}
