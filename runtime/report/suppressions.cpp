#include "report/suppressions.hpp"

#include <fmt/format.h>

#include "base/text_file.hpp"
#include "report/frames.hpp"
#include "report/text.hpp"

namespace viewsan::rt {
namespace {

using Text = std::string_view;

constexpr Text kCalledBy = " <- ";
constexpr Text kAnyFrames = "...";
constexpr Text kTypes[] = {"race", "race_top", "mutex", "deadlock", "thread", "signal",
                           "called_from_lib", "leak", "fd", "permission", "bounds",
                           // AddressSanitizer's.
                           "interceptor_name", "interceptor_via_fun", "interceptor_via_lib",
                           "odr_violation", "alloc_dealloc_mismatch"};

// The type that selects this finding alone. Empty when it cannot be suppressed.
Text own_type(const Finding& finding) {
  switch (finding.kind) {
    case Kind::data_race:
    case Kind::use_after_free:
    case Kind::bad_free:
      return "race";
    case Kind::out_of_bounds:
    case Kind::use_after_scope:
      return "bounds";
    case Kind::leak:
      return "leak";
    case Kind::fd_misuse:
      return "fd";
    case Kind::lock_misuse:
      return "mutex";
    case Kind::lock_order:
      return "deadlock";
    case Kind::permission:
      return "permission";
    case Kind::signal_unsafe:
      return "signal";
    case Kind::deadlock:
    case Kind::livelock:
    case Kind::not_linearizable:
    case Kind::crash:
      break;
  }
  return "";
}

bool selects(Text type, const Finding& finding) {
  const Text own = own_type(finding);
  if (type == "race" || type == "race_top") return own == "race" || own == "fd";
  if (type == "called_from_lib") return !own.empty() && own != "leak";
  if (type.starts_with("interceptor_")) return is_bad_access(finding.kind);
  if (type == "alloc_dealloc_mismatch") return finding.kind == Kind::bad_free;
  if (own == "leak" && type == "thread") return finding.subject == Subject::thread;
  if (own == "leak" && type == "mutex") return finding.subject == Subject::lock;
  return type == own;
}

bool matches_frame(Text pattern, const Frame& frame) {
  return matches_pattern(pattern, frame.function) || matches_pattern(pattern, frame.file) ||
         matches_pattern(pattern, frame.module);
}

// Whether the patterns match a run of frames that starts among the first `starts`.
// Within a run, a frame that `is_callee` need not be named.
bool matches_run(const std::vector<std::string>& patterns, const Stack& stack, Size starts) {
  std::vector<bool> can_start(stack.size() + 1);
  std::fill_n(can_start.begin(), std::min(starts, stack.size()), true);
  for (const std::string& pattern : patterns) {
    std::vector<bool> next(can_start.size());
    for (Size i = 0; i < next.size(); ++i) {
      next[i] = pattern == kAnyFrames
                    ? can_start[i] || (i > 0 && next[i - 1])
                    : i > 0 && ((can_start[i - 1] && matches_frame(pattern, stack[i - 1])) ||
                                (next[i - 1] && is_callee(stack[i - 1])));
    }
    can_start = next;
  }
  return std::ranges::count(can_start, true) != 0;
}

// Whether the module made the call itself. Its plain accesses are no calls.
bool is_called_from(Text module, const Step& step, Kind kind) {
  const bool may_be_plain = kind == Kind::data_race || is_bad_access(kind);
  if (step.stack.empty() || (may_be_plain && !is_callee(step.stack.front()))) return false;
  const auto caller = std::ranges::find_if_not(step.stack, is_wrapper);
  return caller != step.stack.end() && matches_pattern(module, caller->module);
}

bool matches_step(const Suppressions::Rule& rule, const Finding& finding, Size index) {
  const Step& step = finding.steps[index];
  const auto anywhere = [&] { return matches_run(rule.frames, step.stack, step.stack.size()); };
  if (rule.type == "leak") return index == 0 && anywhere();
  // Where the memory came from is no part of the fault, and is shared by many others.
  if (index != 0 &&
      (step.action == "Allocated" || step.action == "Mapped" || step.action == "Declared"))
    return false;
  if (rule.type.starts_with("interceptor_")) {
    if (index != 0 || !is_library_call(step)) return false;
    return rule.type == "interceptor_name" ? matches_run(rule.frames, step.stack, 1) : anywhere();
  }
  const bool is_site = index < finding.sites;
  if (rule.type == "race_top") return is_site && matches_run(rule.frames, step.stack, 1);
  if (rule.type == "called_from_lib") {
    return is_site && is_called_from(rule.frames[0], step, finding.kind);
  }
  return (is_site || rule.type != "race") && anywhere();
}

bool matches(const Suppressions::Rule& rule, const Finding& finding) {
  if (!selects(rule.type, finding)) return false;
  const bool may_name_global =
      rule.frames.size() == 1 && rule.type != "race_top" && rule.type != "called_from_lib";
  if (may_name_global && matches_pattern(rule.frames[0], finding.global)) return true;
  for (Size i = 0; i < finding.steps.size(); ++i) {
    if (matches_step(rule, finding, i)) return true;
  }
  return false;
}

// `#` starts a comment at the start of a line or after a blank. `{lambda()#1}` is part of a name.
Text without_comment(Text line) {
  line = trim(line);
  return line.starts_with('#') ? ""
                               : trim(line.substr(0, std::min(line.find(" #"), line.find("\t#"))));
}

// An arrow at either end leaves an empty pattern.
std::vector<std::string> split_frames(Text patterns) {
  const std::string padded = fmt::format(" {} ", patterns);
  std::vector<std::string> frames;
  for (Text rest = padded;;) {
    const Size end = rest.find(kCalledBy);
    frames.emplace_back(trim(rest.substr(0, end)));
    if (end == Text::npos) return frames;
    rest.remove_prefix(end + kCalledBy.size() - 1);
  }
}

// Wildcards take the place of all that would end the pattern or its line.
std::string pattern_for(const Frame& frame) {
  std::string name = frame.function.empty() ? frame.module : frame.function;
  if (name.empty()) return std::string(kAnyFrames);
  std::ranges::replace_if(name, [](char c) { return c == '#' || (c >= 0 && c < ' '); }, '*');
  if (!is_utf8(name)) std::ranges::replace_if(name, [](u8 c) { return c >= 0x80; }, '*');
  for (Size arrow = 0; (arrow = name.find(kCalledBy)) != Text::npos;) name[arrow + 1] = '*';
  return '^' + name + '$';
}

}  // namespace

bool matches_pattern(Text pattern, Text text) {
  if (text.empty()) return false;
  bool anchored = pattern.starts_with('^');
  if (anchored) pattern.remove_prefix(1);
  const bool to_end = pattern.ends_with('$');
  if (to_end) pattern.remove_suffix(1);
  for (;; anchored = false) {
    const Text part = pattern.substr(0, pattern.find('*'));
    const bool last = part.size() == pattern.size();
    if (last && to_end) return anchored ? text == part : text.ends_with(part);
    const Size found = text.find(part);
    if (found == Text::npos || (anchored && found != 0)) return false;
    if (last) return true;
    text.remove_prefix(found + part.size());
    pattern.remove_prefix(part.size() + 1);
  }
}

std::string suppression_for(const Finding& finding) {
  constexpr Size kFramesNamed = 3;
  if (own_type(finding).empty() || finding.steps.empty()) return "";
  const Stack& stack = finding.steps[0].stack;
  std::vector<std::string> frames;
  for (const Frame* frame = user_frame(stack);
       frame != stack.data() + stack.size() && frames.size() < kFramesNamed; ++frame) {
    frames.push_back(pattern_for(*frame));
  }
  while (!frames.empty() && frames.back() == kAnyFrames) frames.pop_back();
  return frames.empty() ? ""
                        : fmt::format("{}:{}", own_type(finding), fmt::join(frames, kCalledBy));
}

std::vector<std::string> Suppressions::add(Text bytes, Text source) {
  const std::optional<std::string> text = decode_text(bytes);
  if (!text) return {fmt::format("{} is not a text file in UTF-8, UTF-16 or UTF-32", source)};
  std::vector<std::string> errors;
  for (int number = 1; const Text line : split_lines(*text)) {
    if (const auto error = add_line(without_comment(line))) {
      errors.push_back(printable(fmt::format("{}:{}: {}", source, number, *error)));
    }
    ++number;
  }
  return errors;
}

std::optional<std::string> Suppressions::add_line(Text line) {
  if (line.empty()) return std::nullopt;
  if (!is_utf8(line)) return "not UTF-8; save the file as UTF-8, or write * for what is not ASCII";
  const Size colon = line.find(':');
  if (colon == Text::npos) return fmt::format("expected TYPE:PATTERN, found '{}'", line);
  const Text type = trim(line.substr(0, colon));
  const Text value = trim(line.substr(colon + 1));
  if (type == "version") {
    if (value == fmt::to_string(kSuppressionsVersion)) return std::nullopt;
    return fmt::format("this release reads version {}, not '{}'", kSuppressionsVersion, value);
  }
  if (std::ranges::count(kTypes, type) == 0) {
    return fmt::format("unknown type '{}'; the types are {}", type, fmt::join(kTypes, ", "));
  }
  Rule rule{std::string(type), std::string(line), split_frames(value)};
  if (std::ranges::count(rule.frames, "") != 0) return fmt::format("'{}' lacks a pattern", line);
  rules_.push_back(std::move(rule));
  return std::nullopt;
}

bool Suppressions::cover(const Finding& finding) const {
  return std::ranges::any_of(rules_, [&](const Rule& rule) { return matches(rule, finding); });
}

bool Suppressions::suppress(const Finding& finding) {
  for (Rule& rule : rules_) {
    if (!matches(rule, finding)) continue;
    ++rule.matched;
    return true;
  }
  return false;
}

}  // namespace viewsan::rt
