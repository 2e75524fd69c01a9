#include "report/json.hpp"

#include <nlohmann/json.hpp>

namespace viewsan::rt {

using Json = nlohmann::ordered_json;

// nlohmann finds these by argument-dependent lookup.
static void to_json(Json& json, const Frame& frame) {
  json = {{"function", frame.function}, {"file", frame.file},     {"line", frame.line},
          {"column", frame.column},     {"module", frame.module}, {"offset", frame.offset}};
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
  constexpr const char* kTypes[] = {"initial-value", "forgotten-writes", "write"};
  json = {{"type", kTypes[static_cast<Size>(entry.type)]}, {"seen", entry.seen}};
  if (entry.type != HistoryEntry::Type::write) return;
  json["thread"] = entry.thread;
  json["site"] = entry.site;
}

std::string render_json(const Finding& finding) {
  Json json = {{"version", kJsonVersion},      {"kind", name_of(finding.kind)},
               {"headline", finding.headline}, {"steps", finding.steps},
               {"sites", finding.sites},       {"history", finding.history},
               {"notes", finding.notes}};
  if (!finding.global.empty()) json["global"] = finding.global;
  if (finding.hint) {
    json["missing_edge"] = {{"observation", finding.hint->observation},
                            {"advice", finding.hint->advice}};
  }
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace viewsan::rt
