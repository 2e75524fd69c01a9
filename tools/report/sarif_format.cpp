// SARIF 2.1.0. GitHub's code scanning needs more than the standard does: a description and help for
// each rule, and a whole region for each result.
#include <fmt/core.h>

#include <cctype>
#include <map>
#include <nlohmann/json.hpp>

#include "report/text.hpp"
#include "tools/report/fingerprint.hpp"
#include "tools/report/formats.hpp"
#include "tools/report/rules.hpp"

namespace viewsan::tools::report {
namespace {

using Json = nlohmann::ordered_json;
using namespace rt;

constexpr Size kResultsShownOnGitHub = 5000;
constexpr Size kMostResultsOnGitHub = 25000;
constexpr Size kLongestMessage = 1024;  // GitLab skips a result with a longer one.
constexpr Size kMostFlowLocations = 1000;
constexpr const char* kRoot = "%SRCROOT%";

std::string dump(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

std::string uri_of(std::string_view path) {
  std::string uri;
  for (const u8 c : path) {
    const bool is_plain = std::isalnum(c) != 0 || std::string_view("/-._~").find(c) != path.npos;
    uri += is_plain ? std::string(1, c) : fmt::format("%{:02X}", c);
  }
  return uri;
}

// In a message, braces make placeholders and square brackets make links.
std::string literal(std::string_view text) {
  std::string escaped;
  for (const char c : printable(text)) {
    if (c == '{' || c == '}') escaped += c;
    if (c == '[' || c == ']' || c == '\\') escaped += '\\';
    escaped += c;
  }
  return escaped;
}

Json text(std::string content) {
  Json json;
  json["text"] = std::move(content);
  return json;
}

std::string sentence(std::string words) {
  if (!words.empty()) words[0] = static_cast<char>(std::toupper(static_cast<u8>(words[0])));
  return words.ends_with('.') ? words : words + '.';
}

std::string thread_name(const ThreadDescription& thread) {
  return short_name(thread.id) + (thread.name.empty() ? "" : " '" + thread.name + "'");
}

std::string caption(const Step& step) { return step.action + " by " + thread_name(step.thread); }

// Clang counts bytes, and SARIF characters.
Size column_after(std::string_view bytes) {
  return 1 + std::ranges::count_if(bytes, [](u8 byte) { return (byte & 0xC0) != 0x80; });
}

Json rule(Kind kind) {
  const Rule& rule = rule_for(kind);
  return {{"id", name_of(kind)},
          {"name", rule.name},
          {"shortDescription", text(std::string(rule.title))},
          {"fullDescription", text(std::string(rule.meaning))},
          {"help", text(std::string(rule.remedy))},
          {"defaultConfiguration", {{"level", "error"}}},
          {"properties", {{"precision", "very-high"}, {"problem.severity", "error"}}}};
}

// Lines are left out whole, so that no link or escape is cut in two.
class Message {
 public:
  explicit Message(std::string headline) {
    constexpr Size kLongestHeadline = kLongestMessage / 2;
    if (literal(headline).size() > kLongestHeadline) {
      headline.resize(std::min(headline.size(), kLongestHeadline));
      while (literal(headline).size() > kLongestHeadline) headline.pop_back();
      headline += "...";
    }
    text_ = sentence(literal(headline));
  }

  bool add(const std::string& line) {
    const bool fits = text_.size() + 1 + line.size() + kRest.size() <= kLongestMessage;
    if (fits) text_ += '\n' + line;
    is_whole_ &= fits;
    return fits;
  }

  std::string finish() && { return is_whole_ ? std::move(text_) : text_.append(kRest); }

 private:
  static constexpr std::string_view kRest = "\nThe text and HTML reports say more.";

  std::string text_;
  bool is_whole_ = true;
};

// Members are assigned one by one: lists of initialisers would take most of the command's time.
class ResultWriter {
 public:
  ResultWriter(const Entry& entry, Sources& sources)
      : entry_(entry), finding_(entry.finding), sources_(sources) {}

  Json render(bool has_baseline) {
    Json result;
    result["ruleId"] = name_of(finding_.kind);
    result["ruleIndex"] = static_cast<int>(finding_.kind);
    result["level"] = "error";
    result["message"] = text(message());
    result["locations"].push_back(main_location());
    if (!related_.empty()) result["relatedLocations"] = std::move(related_);
    add_flow(result, "What each thread did", step_flows());
    if (finding_.schedule) add_flow(result, "The explored schedule", schedule_flows());
    // GitHub computes `primaryLocationLineHash` itself, and complains of any other value.
    for (const char* member : {"partialFingerprints", "fingerprints"}) {
      result[member][fmt::format("viewsan/v{}", kFingerprintVersion)] = entry_.fingerprint;
    }
    result["occurrenceCount"] = entry_.reports;
    if (has_baseline) result["baselineState"] = entry_.is_known ? "unchanged" : "new";
    return result;
  }

 private:
  Json artifact(std::string_view path) const {
    Json json;
    std::string_view shown = sources_.shown(path);
    // The folder that such a path started from is not known, and SARIF allows no "..".
    while (shown.starts_with("../")) shown.remove_prefix(3);
    json["uri"] = (shown.starts_with('/') ? "file://" : "") + uri_of(shown);
    if (!shown.starts_with('/')) json["uriBaseId"] = kRoot;
    return json;
  }

  // From the frame's column to the end of its line.
  Json region(const Frame& frame) {
    Size start = std::max(frame.column, 1);
    Size end = start + 1;
    if (const auto lines = sources_.lines_at(frame); !lines.empty()) {
      const std::string_view line = lines[frame.line - 1];
      start = column_after(line.substr(0, start - 1));
      end = column_after(line);
    }
    Json json;
    json["startLine"] = frame.line;
    json["startColumn"] = start;
    json["endLine"] = frame.line;
    json["endColumn"] = end;
    return json;
  }

  Json location(const Frame& frame, const std::string& caption) {
    Json json;
    Json& physical = json["physicalLocation"];
    const std::string& path = frame.file.empty() ? frame.module : frame.file;
    physical["artifactLocation"] = artifact(path.empty() ? "unknown" : path);
    if (!frame.file.empty() && frame.line != 0) physical["region"] = region(frame);
    if (!caption.empty()) json["message"] = text(literal(caption));
    return json;
  }

  // Code scanning shows only results in the repository, and refuses one with no location at all.
  Json main_location() {
    const Frame* frame = entry_.main_frame();
    if (frame == nullptr || !sources_.is_inside(frame->file)) {
      if (const Frame* inside = first_frame_inside()) frame = inside;
    }
    if (frame == nullptr) return location({}, "");
    Json json = location(*frame, "");
    if (!frame->function.empty()) {
      json["logicalLocations"][0] = {{"fullyQualifiedName", frame->function}, {"kind", "function"}};
    }
    return json;
  }

  const Frame* first_frame_inside() const {
    std::vector<const Stack*> stacks;
    stacks.reserve(finding_.steps.size());
    for (Size i = 0; i < finding_.steps.size(); ++i) {
      stacks.push_back(&finding_.steps[(entry_.main_step + i) % finding_.steps.size()].stack);
    }
    if (finding_.schedule) {
      for (const ScheduleStep& step : finding_.schedule->steps) stacks.push_back(&step.site);
    }
    for (const Stack* stack : stacks) {
      for (const Frame& frame : *stack) {
        if (frame.line != 0 && sources_.is_inside(frame.file)) return &frame;
      }
    }
    return nullptr;
  }

  void add_link(const Step& step, Message& message) {
    const Frame* frame = user_frame(step.stack);
    if (frame == nullptr) {
      message.add(sentence(literal(caption(step))));
    } else if (message.add(fmt::format("[{}]({}).", literal(caption(step)), related_.size() + 1))) {
      related_.push_back(location(*frame, caption(step)));
      related_.back()["id"] = related_.size();
    }
  }

  std::string message() {
    Message message(finding_.headline);
    for (const Step& step : finding_.steps) add_link(step, message);
    if (const auto& hint = finding_.hint) {
      message.add("Missing edge: " + literal(hint->observation + ' ' + hint->advice));
    }
    if (finding_.schedule && !finding_.schedule->token.empty()) {
      message.add("Replay token: " + literal(finding_.schedule->token));
    }
    for (const std::string& note : finding_.notes) message.add(literal(note));
    for (const TimelineOperation& call : finding_.timeline) {
      if (!call.fits_nowhere) continue;
      message.add(
          literal(fmt::format("{} by {} fits nowhere.", call.text, short_name(call.thread))));
    }
    for (const std::string& place : entry_.other_places) {
      message.add("Also reported at " + literal(place) + '.');
    }
    return std::move(message).finish();
  }

  // A flow for each step: the calls in the project that led to it, outermost first, and the step.
  Json step_flows() {
    Json flows;
    Size room = kMostFlowLocations;
    for (const Step& step : finding_.steps) {
      const Frame* site = user_frame(step.stack);
      if (site == nullptr || room == 0) continue;
      const Frame* outermost = site + std::min<Size>(&step.stack.back() - site, room - 1);
      Json& flow = flows.emplace_back();
      flow["message"] = text(literal(caption(step)));
      int depth = 0;
      for (Size callers = outermost - site + 1; callers-- > 0;) {
        const Frame& frame = site[callers];
        if (callers != 0 && !sources_.is_inside(frame.file)) continue;
        Json& item = flow["locations"].emplace_back();
        item["location"] =
            location(frame, callers == 0 ? caption(step) : "Call in " + frame.function);
        item["nestingLevel"] = depth++;
        item["importance"] = callers == 0 ? "essential" : "important";
        --room;
      }
    }
    return flows;
  }

  // The last steps, if there are too many.
  Json schedule_flows() {
    const std::span steps = finding_.schedule->steps;
    std::map<ThreadId, Json> items;
    for (const ScheduleStep& step : steps.last(std::min(steps.size(), kMostFlowLocations))) {
      const Frame* site = user_frame(step.site);
      if (site == nullptr) continue;
      Json& item = items[step.thread].emplace_back();
      item["location"] =
          location(*site, fmt::format("{}. {}: {}{}{}", step.number, short_name(step.thread),
                                      step.action, step.remark.empty() ? "" : "; ", step.remark));
      item["executionOrder"] = step.number;
    }
    Json flows;
    for (auto& [thread, locations] : items) {
      Json& flow = flows.emplace_back();
      flow["id"] = short_name(thread);
      flow["locations"] = std::move(locations);
    }
    return flows;
  }

  static void add_flow(Json& result, const char* title, Json thread_flows) {
    if (thread_flows.empty()) return;
    Json& flow = result["codeFlows"].emplace_back();
    flow["message"] = text(title);
    flow["threadFlows"] = std::move(thread_flows);
  }

  const Entry& entry_;
  const Finding& finding_;
  Sources& sources_;
  Json related_;
};

}  // namespace

void write_sarif(std::ostream& out, const Digest& digest, Sources& sources, const Warn& warn) {
  if (digest.entries.size() > kResultsShownOnGitHub) {
    warn(fmt::format(
        "this SARIF file has {} results. GitHub shows {}, and refuses a file with more than {}",
        digest.entries.size(), kResultsShownOnGitHub, kMostResultsOnGitHub));
  }
  Json driver = {{"name", "ViewSanitizer"}, {"semanticVersion", VIEWSAN_VERSION}};
  for (Size i = 0; i < kKindCount; ++i) driver["rules"].push_back(rule(static_cast<Kind>(i)));
  Json roots;
  roots[kRoot]["uri"] = "file://" + uri_of(sources.root()) + (sources.root() == "/" ? "" : "/");
  // The results are streamed, one a line, so that they are never all in memory.
  out << R"({"$schema":"https://json.schemastore.org/sarif-2.1.0.json","version":"2.1.0",)"
      << R"("runs":[{"tool":{"driver":)" << dump(driver) << R"(},"originalUriBaseIds":)"
      << dump(roots) << R"(,"columnKind":"unicodeCodePoints","results":[)";
  for (const char* separator = "\n"; const Entry& entry : digest.entries) {
    out << std::exchange(separator, ",\n")
        << dump(ResultWriter(entry, sources).render(digest.has_baseline));
  }
  out << "\n]}]}\n";
}

}  // namespace viewsan::tools::report
