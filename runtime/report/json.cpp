#include "report/json.hpp"

#include <map>
#include <nlohmann/json.hpp>

#include "base/kernel.hpp"
#include "base/text_file.hpp"
#include "report/quotes.hpp"
#include "report/source_file.hpp"

namespace viewsan::rt {

using Json = nlohmann::ordered_json;

// nlohmann finds these by argument-dependent lookup.
static void to_json(Json& json, const Frame& frame) {
  json = {{"function", frame.function}, {"file", frame.file},     {"line", frame.line},
          {"column", frame.column},     {"module", frame.module}, {"offset", frame.offset}};
  if (!frame.code.empty()) json["code"] = frame.code;
}

static void to_json(Json& json, const ThreadDescription& thread) {
  json = {{"id", thread.id}, {"name", thread.name}, {"started_at", thread.started_at}};
}

static void to_json(Json& json, const Step& step) {
  json = {{"action", step.action},
          {"thread", step.thread},
          {"stack", step.stack},
          {"callers_dropped", step.callers_dropped}};
}

static void to_json(Json& json, const HistoryEntry& entry) {
  json = {{"type", kHistoryTypeNames[static_cast<Size>(entry.type)]}, {"seen", entry.seen}};
  if (entry.type != HistoryEntry::Type::write) return;
  json["thread"] = entry.thread;
  json["site"] = entry.site;
}

static void to_json(Json& json, const LaneEvent& event) {
  json = {{"thread", event.thread}, {"action", event.action}, {"site", event.site}};
  if (!event.remark.empty()) json["remark"] = event.remark;
  if (event.step) json["step"] = *event.step;
}

static void to_json(Json& json, const LaneEdge& edge) {
  json = {
      {"type", kEdgeTypeNames[static_cast<Size>(edge.type)]}, {"from", edge.from}, {"to", edge.to}};
}

static void to_json(Json& json, const ScheduleStep& step) {
  json = {{"number", step.number},
          {"thread", step.thread},
          {"action", step.action},
          {"site", step.site}};
  if (step.learns_from != 0) json["learns_from"] = step.learns_from;
  if (!step.remark.empty()) json["remark"] = step.remark;
}

static void to_json(Json& json, const TimelineOperation& operation) {
  json = {{"thread", operation.thread}, {"text", operation.text}, {"called", operation.called}};
  if (operation.returned) json["returned"] = *operation.returned;
  if (operation.rank) json["rank"] = *operation.rank;
  if (operation.fits_nowhere) json["fits_nowhere"] = true;
}

namespace {

Finding with_quotes(Finding finding) {
  const KeepErrno keep_errno;
  std::map<std::string, std::string> sources;
  for (Frame* frame : quoted_frames(finding)) {
    if (frame->line <= 0) continue;
    const auto [source, is_new] = sources.try_emplace(frame->file);
    if (is_new) source->second = read_source(frame->file);
    const std::vector<std::string_view> lines = split_lines(source->second);
    if (std::cmp_less_equal(frame->line, lines.size())) frame->code = quote(lines[frame->line - 1]);
  }
  return finding;
}

Json json_of(const Finding& finding) {
  Json json = {{"version", kJsonVersion},
               {"kind", name_of(finding.kind)},
               {"subject", kSubjectNames[static_cast<Size>(finding.subject)]},
               {"headline", finding.headline},
               {"steps", finding.steps},
               {"sites", finding.sites},
               {"history", finding.history},
               {"notes", finding.notes}};
  if (!finding.global.empty()) json["global"] = finding.global;
  if (finding.hint) {
    json["missing_edge"] = {{"observation", finding.hint->observation},
                            {"advice", finding.hint->advice}};
  }
  if (const Lanes& lanes = finding.lanes; !lanes.events.empty()) {
    json["lanes"] = {{"events", lanes.events}, {"edges", lanes.edges}};
  }
  if (!finding.timeline.empty()) json["timeline"] = finding.timeline;
  if (finding.schedule) {
    json["schedule"] = {{"token", finding.schedule->token}, {"steps", finding.schedule->steps}};
  }
  return json;
}

}  // namespace

std::string render_json(const Finding& finding) {
  return json_of(with_quotes(finding)).dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace viewsan::rt
