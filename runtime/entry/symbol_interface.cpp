// The sanitizers' functions that put names to addresses.
#include <fmt/core.h>

#include "base/log.hpp"
#include "intercept/table.hpp"
#include "report/reporter.hpp"
#include "report/stack_text.hpp"
#include "report/symbolizer.hpp"

// NOLINTBEGIN(readability-identifier-naming)
namespace viewsan::rt {
namespace {

std::string field(char code, const Frame& frame, Address address) {
  const auto place = [&] { return location(frame, text_style()); };
  // clang-format off
  switch (code) {
    case 'p': return fmt::format("{:#x}", address);
    case 'm': return frame.module;
    case 'o': return fmt::format("{:#x}", frame.offset);
    case 'f': case 'g': return frame.function;
    case 's': return frame.file;
    case 'l': return std::to_string(frame.line);
    case 'c': return std::to_string(frame.column);
    case 'F': return frame.function.empty() ? "" : "in " + frame.function;
    case 'L': case 'S': return place();
    case 'M': return fmt::format("({}+{:#x})", frame.module, frame.offset);
    case 'n': return "0";
    case '%': return "%";
    default: return "";
  }
  // clang-format on
}

// A string for each frame, and then an empty one, as far as there is room.
void write_frames(const Stack& frames, Address address, std::string_view format,
                  std::span<char> out) {
  std::string text;
  for (const Frame& frame : frames) {
    for (Size i = 0; i < format.size(); ++i) {
      const bool is_field = format[i] == '%' && i + 1 < format.size();
      text += is_field ? field(format[++i], frame, address) : std::string(1, format[i]);
    }
    text += '\0';
  }
  if (!out.empty()) out[text.copy(out.data(), out.size() - 1)] = '\0';
}

}  // namespace

VIEWSAN_EXPORT void __sanitizer_symbolize_pc(Address code, Text format, char* out, Size size) {
  observe([&](Thread&) {
    const KeepErrno keep_errno;
    write_frames(symbolize(std::array{code}), code - 1, format, {out, size});
  });
}

VIEWSAN_EXPORT void __sanitizer_symbolize_global(Address data, Text format, char* out, Size size) {
  observe([&](Thread&) {
    const KeepErrno keep_errno;
    Stack frames;
    if (const std::optional<Global> global = global_at(data)) {
      frames.emplace_back().function = global->name;
    }
    write_frames(frames, data, format, {out, size});
  });
}

VIEWSAN_EXPORT int __sanitizer_get_module_and_offset_for_pc(Address code, char* path, Size size,
                                                            Address* offset) {
  const Section thread;
  const std::optional<Module> module = module_at(code);
  if (!module) return 0;
  if (path != nullptr && size != 0) path[module->path.copy(path, size - 1)] = '\0';
  if (offset != nullptr) *offset = code - module->bias;
  return 1;
}

VIEWSAN_EXPORT void __sanitizer_print_stack_trace() {
  const Caller caller;
  observe([&](Thread& thread) {
    const KeepErrno keep_errno;
    const Stack stack = symbolize(code_addresses(thread.calls.intern(caller.origin())));
    for (const std::string& line : stack_lines(stack, text_style())) {
      print(printable("    " + line));
    }
  });
}

}  // namespace viewsan::rt
// NOLINTEND(readability-identifier-naming)
