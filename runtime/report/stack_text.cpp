#include "report/stack_text.hpp"

#include <fmt/core.h>

#include "report/frames.hpp"

namespace viewsan::rt {
namespace {

using Text = std::string_view;

constexpr Size kLongName = 60;

std::string shown_path(Text path, const TextStyle& style) {
  const Size stripped = style.strip_prefix.empty() ? path.npos : path.find(style.strip_prefix);
  if (stripped != path.npos) {
    path.remove_prefix(stripped + style.strip_prefix.size());
  } else if (!style.directory.empty() && path.starts_with(style.directory + '/')) {
    path.remove_prefix(style.directory.size() + 1);
  }
  return std::string(path);
}

// The length of the signs that start the text and are no brackets, as in `operator<<` and `->`.
Size signs_at(Text text) {
  constexpr Text kOperators[] = {"operator<=>", "operator<<", "operator>>",
                                 "operator->",  "operator<",  "operator>",
                                 "operator()",  "->",         "(anonymous namespace)"};
  const auto* found =
      std::ranges::find_if(kOperators, [&](Text each) { return text.starts_with(each); });
  return found == std::end(kOperators) ? 0 : found->size();
}

// Puts "..." for what stands between the outermost brackets. Unpaired ones leave the name as it is.
std::string without_contents(Text name, char open, char close) {
  std::string kept;
  int depth = 0;
  for (Size at = 0; at < name.size();) {
    const Text token = name.substr(at, std::max<Size>(signs_at(name.substr(at)), 1));
    at += token.size();
    const char sign = token.size() == 1 ? token[0] : '\0';
    if (sign == close && --depth < 0) break;
    if (depth == 0) kept += token;
    if (sign == open && depth++ == 0 && !name.substr(at).starts_with(close)) kept += "...";
  }
  return depth == 0 ? kept : std::string(name);
}

std::string frame_line(Size number, const Frame& frame, const TextStyle& style) {
  const std::string where = location(frame, style);
  return fmt::format("#{} {}{}{}{}", number, function_of(frame, style), where.empty() ? "" : " ",
                     where, frame.column == 0 ? "" : fmt::format(":{}", frame.column));
}

// It names where the user's code entered the library, and the C library's function if it led there.
std::string folded_line(Size first, std::span<const Frame> run, bool is_outermost,
                        const TextStyle& style) {
  std::string line = fmt::format("#{}-{} ", first, first + run.size() - 1);
  if (!is_outermost) {
    if (is_wrapper(run.front())) line += run.front().function + " in ";
    line += function_of(run.back(), style) + ' ';
  }
  return fmt::format("{}({} library frames)", line, run.size());
}

}  // namespace

std::string location(const Frame& frame, const TextStyle& style) {
  if (is_wrapper(frame)) return "";
  if (is_callee(frame)) return fmt::format("({})", shown_path(frame.module, style));
  if (frame.file.empty()) {
    return fmt::format("({}+{:#x})", shown_path(frame.module, style), frame.offset);
  }
  const std::string file = shown_path(frame.file, style);
  return frame.line == 0 ? file : fmt::format("{}:{}", file, frame.line);
}

std::string function_of(const Frame& frame, const TextStyle& style) {
  std::string name = frame.function.empty() ? "<unknown>" : frame.function;
  if (style.full_stacks) return name;
  if (name.size() > kLongName) name = without_contents(name, '<', '>');
  return name.size() > kLongName ? without_contents(name, '(', ')') : name;
}

std::vector<std::string> stack_lines(const Stack& stack, const TextStyle& style) {
  const bool folds = !style.full_stacks && !std::ranges::all_of(stack, is_standard_library);
  std::vector<std::string> lines;
  for (auto frame = stack.begin(); frame != stack.end();) {
    const Size number = frame - stack.begin();
    const auto end = folds ? std::find_if_not(frame, stack.end(), is_standard_library) : frame;
    if (end - frame < 2) {
      lines.push_back(frame_line(number, *frame++, style));
    } else {
      lines.push_back(folded_line(number, {frame, end}, end == stack.end(), style));
      frame = end;
    }
  }
  return lines;
}

}  // namespace viewsan::rt
