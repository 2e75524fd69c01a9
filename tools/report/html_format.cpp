// The page is page/page.html with the findings as JSON. Its scripts do the drawing.
#include <fmt/core.h>

#include <map>
#include <nlohmann/json.hpp>

#include "report/frames.hpp"
#include "report/json.hpp"
#include "report/stack_text.hpp"
#include "tools/report/formats.hpp"
#include "tools/report/rules.hpp"

namespace viewsan::tools::report {

extern const char kPage[];

namespace {

using Json = nlohmann::json;
using namespace rt;

constexpr Size kMostFindings = 5000;
constexpr int kContextLines = 3;
constexpr Size kLongestLine = 400;

// New findings first. Past the limit the kinds take turns, so that no kind hides another.
std::vector<const Entry*> choose(const Digest& digest) {
  std::map<std::pair<bool, Kind>, Size> turns;
  std::vector<std::tuple<bool, Size, const Entry*>> order;
  order.reserve(digest.entries.size());
  for (const Entry& entry : digest.entries) {
    order.emplace_back(entry.is_known, turns[{entry.is_known, entry.finding.kind}]++, &entry);
  }
  std::ranges::sort(order);
  order.resize(std::min(order.size(), kMostFindings));
  std::ranges::sort(order, {},
                    [](const auto& each) { return std::pair(get<0>(each), get<2>(each)); });
  std::vector<const Entry*> chosen(order.size());
  std::ranges::transform(order, chosen.begin(), [](const auto& each) { return get<2>(each); });
  return chosen;
}

template <class Range, class Convert>
Json array_of(const Range& items, Convert convert) {
  Json json = Json::array();
  for (const auto& item : items) json.push_back(convert(item));
  return json;
}

// Findings share most of their frames and source lines, so the page has each once.
class PageData {
 public:
  explicit PageData(Sources& sources) : sources_(sources) {}

  void add(const Entry& entry) {
    const Finding& finding = entry.finding;
    note_changed_files(finding);
    const Rule& rule = rule_for(finding.kind);
    kinds_[name_of(finding.kind)] = {
        {"title", rule.title}, {"meaning", rule.meaning}, {"remedy", rule.remedy}};
    Json json = {
        {"id", entry.fingerprint},
        {"group", entry.group},
        {"kind", name_of(finding.kind)},
        {"headline", printable(finding.headline)},
        {"global", printable(finding.global)},
        {"site", entry.main_frame() == nullptr ? Json() : Json(frame(*entry.main_frame()))},
        {"sites", finding.sites},
        {"reports", entry.reports},
        {"files", entry.files},
        {"known", entry.is_known},
        {"otherPlaces", array_of(entry.other_places, printable)},
        {"notes", array_of(finding.notes, printable)},
        {"steps", all(finding.steps)},
        {"history", all(finding.history)}};
    if (finding.hint) {
      json["hint"] = {{"observation", printable(finding.hint->observation)},
                      {"advice", printable(finding.hint->advice)}};
    }
    if (const Lanes& lanes = finding.lanes; !lanes.events.empty()) {
      json["lanes"] = {{"events", all(lanes.events)}, {"edges", all(lanes.edges)}};
    }
    if (finding.schedule) {
      json["schedule"] = {{"token", printable(finding.schedule->token)},
                          {"steps", all(finding.schedule->steps)}};
    }
    if (!finding.timeline.empty()) json["timeline"] = all(finding.timeline);
    findings_.push_back(std::move(json));
  }

  Json finish() && {
    return {{"findings", std::move(findings_)},
            {"frames", std::move(frames_)},
            {"sources", std::move(lines_)},
            {"kinds", std::move(kinds_)},
            {"context", kContextLines}};
  }

 private:
  template <class Item>
  Json all(const std::vector<Item>& items) {
    return array_of(items, [&](const Item& item) { return convert(item); });
  }

  Json convert(const Frame& each) { return frame(each); }

  Json convert(const Step& step) {
    return {{"action", printable(step.action)},        {"thread", step.thread.id},
            {"name", printable(step.thread.name)},     {"startedAt", site(step.thread.started_at)},
            {"site", site(step.stack, kContextLines)}, {"stack", all(step.stack)},
            {"dropped", step.callers_dropped}};
  }

  Json convert(const HistoryEntry& entry) {
    return {{"type", kHistoryTypeNames[static_cast<Size>(entry.type)]},
            {"thread", entry.thread},
            {"site", site(entry.site)},
            {"seen", entry.seen}};
  }

  Json convert(const LaneEvent& event) {
    return {{"thread", event.thread},
            {"action", printable(event.action)},
            {"site", site(event.site, 0)},
            {"remark", printable(event.remark)},
            {"step", event.step ? Json(*event.step) : Json()}};
  }

  static Json convert(const LaneEdge& edge) {
    return {{"type", kEdgeTypeNames[static_cast<Size>(edge.type)]},
            {"from", edge.from},
            {"to", edge.to}};
  }

  Json convert(const ScheduleStep& step) {
    return {{"number", step.number},
            {"thread", step.thread},
            {"action", printable(step.action)},
            {"site", site(step.site)},
            {"learnsFrom", step.learns_from},
            {"remark", printable(step.remark)}};
  }

  static Json convert(const TimelineOperation& call) {
    Json json = {{"thread", call.thread},
                 {"text", printable(call.text)},
                 {"called", call.called},
                 {"fitsNowhere", call.fits_nowhere}};
    if (call.returned) json["returned"] = *call.returned;
    if (call.rank) json["rank"] = *call.rank;
    return json;
  }

  // Where a quoted line has changed, the file's other lines cannot be trusted either.
  void note_changed_files(const Finding& finding) {
    changed_.clear();
    for (const Step& step : finding.steps) {
      for (const Frame& frame : step.stack) {
        if (!frame.code.empty() && sources_.lines_at(frame).empty()) changed_.insert(frame.file);
      }
    }
  }

  // With `context`, the page also gets the frame's line and that many on either side.
  Json site(const Stack& stack, std::optional<int> context = {}) {
    const Frame* found = user_frame(stack);
    return found == nullptr ? Json() : Json(frame(*found, context));
  }

  Size frame(const Frame& frame, std::optional<int> context = {}) {
    const bool is_trusted = !frame.code.empty() || !changed_.contains(frame.file);
    const auto lines =
        context && is_trusted ? sources_.lines_at(frame) : std::span<const std::string_view>();
    Json json = {{"name", frame.function.empty() ? "" : printable(function_of(frame, {}))},
                 {"fullName", printable(frame.function)},
                 {"place", printable(place_of({frame}, {.directory = sources_.root()}))},
                 {"line", frame.line},
                 {"column", frame.column},
                 {"library", is_standard_library(frame)},
                 {"hasSource", !lines.empty()}};
    if (lines.empty()) {
      json["code"] = frame.code;
    } else {
      const Size file = file_numbers_.try_emplace(frame.file, file_numbers_.size()).first->second;
      json["source"] = file;
      const int last = std::min<int>(frame.line + *context, lines.size());
      for (int line = std::max(frame.line - *context, 1); line <= last; ++line) {
        lines_[file][std::to_string(line)] = lines[line - 1].substr(0, kLongestLine);
      }
    }
    const auto [entry, is_new] = frame_numbers_.try_emplace(json, frames_.size());
    if (is_new) frames_.push_back(std::move(json));
    return entry->second;
  }

  Sources& sources_;
  Json findings_ = Json::array();
  Json frames_ = Json::array();
  Json lines_ = Json::array();
  Json kinds_ = Json::object();
  std::unordered_map<Json, Size> frame_numbers_;
  std::map<std::string, Size> file_numbers_;
  std::set<std::string> changed_;
};

}  // namespace

void write_html(std::ostream& out, const Digest& digest, Sources& sources, const Warn& warn) {
  PageData page(sources);
  for (const Entry* entry : choose(digest)) page.add(*entry);
  Json data = std::move(page).finish();
  data["summary"] = summary_of(digest);
  data["hasBaseline"] = digest.has_baseline;
  if (digest.entries.size() > kMostFindings) {
    const std::string cap =
        fmt::format("holds {} of the {} findings. The text and SARIF formats hold them all",
                    kMostFindings, digest.entries.size());
    data["cap"] = "This page " + cap + '.';
    warn("the page " + cap);
  }
  constexpr std::string_view kSlot = "/* data */";
  const std::string_view frame = kPage;
  std::string text(frame.substr(0, frame.find(kSlot)));
  // Only a '<' could end the element or open a comment in it.
  for (const char c : data.dump(-1, ' ', false, Json::error_handler_t::replace)) {
    c == '<' ? text += "\\u003c" : text += c;
  }
  out << text << frame.substr(frame.find(kSlot) + kSlot.size());
}

}  // namespace viewsan::tools::report
