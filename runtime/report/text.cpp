#include "report/text.hpp"

#include <fmt/color.h>

#include "report/schedule_text.hpp"
#include "report/stack_text.hpp"
#include "report/timeline_text.hpp"

namespace viewsan::rt {
namespace {

// The bytes of the control character that starts the text, if one does. Terminals also obey
// U+0080 to U+009F.
Size control_length(std::string_view text) {
  const u8 first = text[0];
  if (first < ' ' || first == 0x7F) return 1;
  return first == 0xC2 && text.size() > 1 && (text[1] & 0xE0) == 0x80 ? 2 : 0;
}

class Writer {
 public:
  Writer(const Finding& finding, const TextStyle& style) : finding_(finding), style_(style) {}

  std::string render() {
    line("WARNING: ViewSanitizer: " + finding_.headline, kAlarm);
    for (const Step& each : finding_.steps) step(each);
    if (!finding_.history.empty()) history();
    if (!finding_.timeline.empty()) timeline();
    if (finding_.hint) {
      line("  Missing edge: " + finding_.hint->observation, kAdvice);
      line("    " + finding_.hint->advice, kAdvice);
    }
    for (const std::string& note : finding_.notes) line("  " + note);
    if (finding_.schedule) schedule(*finding_.schedule);
    summary();
    return text_;
  }

 private:
  static constexpr auto kAlarm = fmt::emphasis::bold | fg(fmt::terminal_color::red);
  static constexpr auto kHeading = fmt::emphasis::bold | fg(fmt::terminal_color::blue);
  static constexpr auto kAdvice = fg(fmt::terminal_color::green);

  void line(std::string_view content, fmt::text_style look = {}) {
    text_ += fmt::format(style_.color ? look : fmt::text_style(), "{}", printable(content)) + '\n';
  }

  std::string long_name(const ThreadDescription& thread) const {
    std::string name = (thread.id == kMainThread ? "" : "thread ") + short_name(thread.id);
    if (!thread.name.empty()) name += fmt::format(" '{}'", thread.name);
    if (thread.started_at.empty()) return name;
    return fmt::format("{} (started at {})", name, place_of(thread.started_at, style_));
  }

  void step(const Step& step) {
    line(fmt::format("  {} by {}:", step.action, long_name(step.thread)), kHeading);
    for (const std::string& each : stack_lines(step.stack, style_)) line("    " + each);
    if (step.callers_dropped) line("    (further callers are no longer recorded)");
  }

  std::string history_entry(const HistoryEntry& entry) const {
    if (entry.type == HistoryEntry::Type::initial_value) return "initial value";
    if (entry.type == HistoryEntry::Type::forgotten_writes) return "(any earlier writes)";
    return fmt::format("write by {}, {}", short_name(entry.thread), place_of(entry.site, style_));
  }

  void history() {
    const std::string& name = finding_.global;
    line(name.empty() ? "  History of the location:" : "  History of '" + name + "':", kHeading);
    const HistoryEntry* last_seen = nullptr;
    for (const HistoryEntry& entry : finding_.history) last_seen = entry.seen ? &entry : last_seen;
    for (const HistoryEntry& entry : finding_.history) {
      line(&entry != last_seen
               ? "    " + history_entry(entry)
               : fmt::format("    {:28} <- {}'s view ends here", history_entry(entry),
                             short_name(finding_.steps.front().thread.id)));
    }
  }

  void timeline() {
    line("  Calls as they began, numbered in the longest order that works:", kHeading);
    for (const std::string& each : draw_timeline(finding_.timeline)) line(each);
  }

  void schedule(const Schedule& schedule) {
    line("  " + schedule_heading(schedule) + ":", kHeading);
    for (const ScheduleRow& row : schedule_rows(schedule, style_)) {
      line("  " + row.text, row.is_remarkable ? kAdvice : fmt::text_style());
    }
  }

  void summary() {
    const Frame* frame = nullptr;
    for (const Step& each : finding_.steps) {
      if (frame == nullptr) frame = user_frame(each.stack);
    }
    const std::string where = frame == nullptr ? "<unknown> in <unknown>"
                                               : fmt::format("{} in {}", location(*frame, style_),
                                                             function_of(*frame, style_));
    line(fmt::format("SUMMARY: ViewSanitizer: {} {}", name_of(finding_.kind), where));
  }

  const Finding& finding_;
  const TextStyle& style_;
  std::string text_;
};

}  // namespace

std::string render_text(const Finding& finding, const TextStyle& style) {
  return Writer(finding, style).render();
}

std::string place_of(const Stack& stack, const TextStyle& style) {
  const Frame* frame = user_frame(stack);
  return frame == nullptr ? "<unknown>" : location(*frame, style);
}

std::string short_name(ThreadId thread) {
  if (thread == kForgottenThread) return "T? (long ended)";
  return thread == kMainThread ? "the main thread" : fmt::format("T{}", thread);
}

std::string counted(Size count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string printable(std::string_view text) {
  std::string shown;
  while (!text.empty()) {
    const Size length = control_length(text);
    for (const u8 code : text.substr(0, length)) shown += fmt::format("\\x{:02x}", code);
    if (length == 0) shown += text.front();
    text.remove_prefix(std::max<Size>(length, 1));
  }
  return shown;
}

}  // namespace viewsan::rt
