// A lane for each thread, with time running down. Each row holds one event, so an edge can run
// along its source's row and down the gutter beside its target without crossing another event.
const EDGE_NAMES = {
  start: "thread start",
  lock: "lock hand-over",
  atomic: "release and acquire",
  view: "happens before",
  missing: "missing edge",
};
const GUTTER_TRACKS = 4;
const LONG_DIAGRAM = 24;

// Rows are {thread, action, frame, number, remark, code, look} or {leftOut}. Edges are
// {from, to, label, missing}, between the indices of rows.
function drawLanes(finding, title, rows, edges) {
  const threads = threadsOf(rows.filter((row) => !row.leftOut));
  const columns = new Map(threads.map((thread, index) => [thread, index + 1]));
  const cards = rows.map((row, index) => {
    const card = row.leftOut ? html("li", { class: "left-out" }, row.leftOut) : eventCard(finding, row);
    card.style.gridRow = index + 2;
    if (!row.leftOut) card.style.gridColumn = columns.get(row.thread);
    return card;
  });
  for (const edge of edges) {
    const source = rows[edge.from];
    const words = `${edge.label}: from ${source.action} by ${threadName(finding, source.thread)}`;
    cards[edge.to].append(html("span", { class: "spoken" }, words));
  }
  const overlay = svg("svg", { "aria-hidden": true });
  const grid = html("div", { class: "lanes", style: `--lanes: ${threads.length}` },
    html("div", { class: "lane-names" }, threads.map((id) => html("p", {}, laneName(finding, id)))),
    threads.map((id) => html("div", {
      class: "lane-line", style: `grid-area: 2 / ${columns.get(id)} / span ${rows.length}`,
    })),
    html("ol", {}, cards), overlay);
  const crossing = edges.filter((edge) => rows[edge.from].thread !== rows[edge.to].thread);
  new ResizeObserver(() => fill(emptied(overlay), {}, drawEdges(crossing, cards))).observe(grid);
  return scrollable(classes("diagram", rows.length > LONG_DIAGRAM && "long"), title, grid);
}

function emptied(node) {
  node.replaceChildren();
  return node;
}

function eventCard(finding, row) {
  return html("li", { class: classes("event", row.look) },
    html("span", { class: "spoken" }, `${laneName(finding, row.thread)}: `),
    html("p", {},
      row.number && html("span", { class: "number" }, String(row.number)),
      html("span", { class: "action" }, row.action),
      briefPlace(row.frame)),
    row.remark && html("p", { class: "remark" }, row.remark),
    row.code && html("code", { title: row.code }, row.code));
}

function drawEdges(edges, cards) {
  const lastRowOnTrack = new Map();
  const ends = new Map();
  for (const edge of edges) {
    for (const row of [edge.from, edge.to]) {
      if (!ends.has(row)) ends.set(row, []);
      ends.get(row).push(edge);
    }
  }
  // The edges that meet at one event share its height.
  const level = (row, edge) => cards[row].offsetTop +
    cards[row].offsetHeight * (ends.get(row).indexOf(edge) + 1) / (ends.get(row).length + 1);

  return [...edges].sort((a, b) => a.from - b.from).map((edge) => {
    const [source, target] = [cards[edge.from], cards[edge.to]];
    const way = Math.sign(target.offsetLeft - source.offsetLeft);
    const start = source.offsetLeft + (way > 0 ? source.offsetWidth : 0);
    const end = target.offsetLeft + (way > 0 ? 0 : target.offsetWidth);
    const gutter = Number(target.style.gridColumnStart) - (way > 0 ? 1 : 0);
    const isTaken = (track) => lastRowOnTrack.get(`${gutter} ${track}`) >= edge.from;
    let track = 0;
    while (track < GUTTER_TRACKS - 1 && isTaken(track)) track += 1;
    lastRowOnTrack.set(`${gutter} ${track}`, edge.to);
    const middle = end - way * 28 + [0, -9, 9, -15][track];
    return arrow(edge, way, [start, middle, end], [level(edge.from, edge), level(edge.to, edge)]);
  });
}

function arrow(edge, way, [start, middle, end], [top, bottom]) {
  const bend = 6;
  const path = `M${start} ${top}H${middle - way * bend}q${way * bend} 0 ${way * bend} ${bend}` +
    `V${bottom - bend}q0 ${bend} ${way * bend} ${bend}H${end - way * 6}`;
  const tail = end - way * 8;
  return svg("g", { class: classes("edge", edge.missing && "missing") },
    svg("path", { d: path }),
    svg("polygon", { points: `${end},${bottom} ${tail},${bottom - 4.5} ${tail},${bottom + 4.5}` }),
    svg("text", { x: end, y: top + 2, "text-anchor": way > 0 ? "start" : "end" }, edge.label));
}

function drawRace(finding) {
  const rows = finding.lanes.events.map((event) => {
    const step = finding.steps[event.step];
    const frame = frameAt(step ? step.site : event.site);
    return {
      thread: event.thread,
      action: step ? step.action.replace(/ that it has not seen,$/, "") : event.action,
      frame,
      remark: event.remark,
      code: frame && codeOf(frame).trim(),
      look: step && "at-fault",
    };
  });
  const edges = finding.lanes.edges.map(({ from, to, type }) => (
    { from, to, label: EDGE_NAMES[type], missing: type === "missing" }));
  return drawLanes(finding, "The threads", rows, edges);
}

function drawSchedule(finding) {
  const rows = [];
  const edges = [];
  const rowOfStep = new Map();
  let previous = 0;
  for (const step of finding.schedule.steps) {
    const skipped = step.number - previous - 1;
    if (skipped > 0) rows.push({ leftOut: `${counted(skipped, "step")} left out` });
    if (rowOfStep.has(step.learnsFrom)) {
      edges.push({ from: rowOfStep.get(step.learnsFrom), to: rows.length, label: "passes its view" });
    }
    rowOfStep.set(step.number, rows.length);
    rows.push({ ...step, frame: frameAt(step.site), look: step.remark && "unusual" });
    previous = step.number;
  }
  return drawLanes(finding, "The schedule", rows, edges);
}
