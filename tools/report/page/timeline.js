// The calls of a history as bars, with time running to the right. Each moment at which a call begins
// or ends has a column, so two bars share a column exactly when their calls overlap.
function drawTimeline(finding) {
  const calls = finding.timeline;
  const moments = [...new Set(calls.flatMap((call) => [call.called, call.returned ?? Infinity]))];
  const columns = new Map(moments.sort((a, b) => a - b).map((moment, index) => [moment, index + 2]));
  const threads = threadsOf(calls);
  const rows = new Map(threads.map((thread, index) => [thread, index + 1]));

  const bar = (call) => {
    const pending = call.returned === undefined;
    const [first, last] = [columns.get(call.called), columns.get(call.returned ?? Infinity)];
    const verdict = [pending && "has not returned", call.fitsNowhere && "fits nowhere"];
    return html("li", {
      class: classes("call", call.rank && "ranked", call.fitsNowhere && "at-fault", pending && "pending"),
      style: `grid-area: ${rows.get(call.thread)} / ${first} / auto / ${last + 1}`,
    },
    html("span", { class: "spoken" }, `${laneName(finding, call.thread)}, from moment ${first - 1}` +
      (pending ? ": " : ` to ${last - 1}: `)),
    call.rank && html("span", { class: "rank" }, String(call.rank)),
    html("code", {}, call.text),
    verdict.map((words) => words && html("span", { class: "verdict" }, words)));
  };

  const grid = html("div", { class: "timeline", style: `--moments: ${moments.length}` },
    moments.map((_, index) => html("div", { class: "moment", style: `grid-column: ${index + 2}` })),
    threads.map((id) => [
      html("p", { class: "name", style: `grid-area: ${rows.get(id)} / 1` }, laneName(finding, id)),
      html("div", { class: "track", style: `grid-row: ${rows.get(id)}` }),
    ]),
    html("ol", {}, calls.map(bar)),
    html("p", { class: "axis", style: `grid-row: ${threads.length + 1}` }, "time →"));
  return scrollable("diagram", "The timeline", grid);
}
