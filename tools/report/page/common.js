// The data that html_format.cpp wrote, and what all parts of the page use.
const report = JSON.parse(document.getElementById("data").textContent);

// Every string enters the page through here, as a text node or an attribute, never as markup.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat(Infinity)) if (child) node.append(child);
  return node;
}

function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function classes(...names) {
  return names.filter(Boolean).join(" ");
}

function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

function frameAt(index) {
  return report.frames[index] ?? null;
}

// The line that a frame is on, as the source tree has it or as the run quoted it.
function codeOf(frame) {
  return (frame.hasSource ? report.sources[frame.source][frame.line] : frame.code) ?? "";
}

// Diagrams have no room for folders.
function briefPlace(frame) {
  if (!frame) return null;
  const brief = frame.line ? frame.place.slice(frame.place.lastIndexOf("/") + 1) : frame.place;
  return html("span", { class: "place", title: frame.place }, brief);
}

function threadName(finding, id) {
  const name = finding.steps.find((step) => step.thread === id && step.name)?.name;
  return (id === 0 ? "the main thread" : `T${id}`) + (name ? ` '${name}'` : "");
}

function laneName(finding, id) {
  return threadName(finding, id).replace(/^the m/, "M");
}

function threadsOf(items) {
  return [...new Set(items.map((item) => item.thread))].sort((a, b) => a - b);
}

// It can take the focus, so that the keyboard can scroll it.
function scrollable(className, label, content) {
  return html("div", { class: className, role: "group", "aria-label": label, tabindex: 0 }, content);
}
