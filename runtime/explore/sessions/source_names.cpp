#include "explore/sessions/source_names.hpp"

#include <algorithm>
#include <vector>

#include "base/text_file.hpp"

namespace viewsan::rt::explore {
namespace {

using Text = std::string_view;
using Sort = Mention::Sort;

constexpr Size kLongestName = 40;

bool is_letter(char each) {
  return each == '_' || (each >= '0' && each <= '9') ||
         ((each | ' ') >= 'a' && (each | ' ') <= 'z');
}

bool has_any(Text text, std::initializer_list<Text> parts) {
  return std::ranges::any_of(parts, [&](Text part) { return text.find(part) != text.npos; });
}

// Of names joined by `.` and `->`, with simple subscripts.
bool is_in_path(Text line, Size at) {
  if (at >= line.size()) return false;
  return is_letter(line[at]) || Text(".[]").find(line[at]) != Text::npos ||
         line.substr(at).starts_with("->") || (at != 0 && line.substr(at - 1).starts_with("->"));
}

std::optional<std::string> path_around(Text line, Size at) {
  if (!is_in_path(line, at)) return std::nullopt;
  Size begin = at;
  Size end = at;
  while (is_in_path(line, begin - 1)) --begin;
  while (is_in_path(line, end)) ++end;
  Text path = line.substr(begin, end - begin);
  if (path.starts_with("this->")) path.remove_prefix(Text("this->").size());
  const bool is_whole = !path.empty() && is_letter(path.front()) &&
                        (path.front() < '0' || path.front() > '9') &&
                        (is_letter(path.back()) || path.back() == ']') &&
                        std::ranges::count(path, '[') == std::ranges::count(path, ']') &&
                        !line.substr(end).starts_with('(');
  return is_whole && path.size() <= kLongestName ? std::optional(std::string(path)) : std::nullopt;
}

// `open` is the place of the bracket.
std::optional<std::string> first_argument(Text line, Size open, bool must_be_only) {
  const Size begin = line.find_first_not_of(" &*", open + 1);
  Size end = begin;
  while (is_in_path(line, end)) ++end;
  const Text rest = trim(line.substr(std::min(end, line.size())));
  const bool ends = rest.starts_with(')') || rest.starts_with('}') ||
                    rest.starts_with(must_be_only ? ", std::" : ",");
  return ends ? path_around(line, begin) : std::nullopt;
}

bool acts_on(Sort sort, Text function, bool is_member) {
  switch (sort) {
    case Sort::atomic:
      return is_member ? has_any(function, {"load", "store", "exchange", "fetch_", "test", "clear"})
                       : has_any(function, {"atomic_", "__sync_"});
    case Sort::lock:
      return has_any(function, {"lock"}) && (is_member || has_any(function, {"pthread_", "mtx_"}));
    case Sort::condition:
      return is_member ? has_any(function, {"wait", "notify_"})
                       : has_any(function, {"pthread_cond_", "cnd_"});
    case Sort::semaphore:
      return !is_member && function.starts_with("sem_");
    case Sort::barrier:
      return function == "pthread_barrier_wait";
    case Sort::plain:
      break;
  }
  return false;
}

// Within a macro the column is that of the macro, so the line's only such call will do.
std::optional<std::string> name_in_call(const Mention& mention) {
  const Text line = mention.line;
  std::vector<std::optional<std::string>> names;
  for (Size open = line.find('('); open != line.npos; open = line.find('(', open + 1)) {
    Size begin = open;
    while (begin != 0 && is_letter(line[begin - 1])) --begin;
    const Text before = line.substr(0, begin);
    const Size joint = before.ends_with('.') ? 1 : (before.ends_with("->") ? 2 : 0);
    if (!acts_on(mention.sort, line.substr(begin, open - begin), joint != 0)) continue;
    names.push_back(joint != 0 ? path_around(line.substr(0, begin - joint), begin - joint - 1)
                               : first_argument(line, open, false));
    if (std::cmp_equal(begin + 1, mention.column)) return names.back();
  }
  return names.size() == 1 ? names.front() : std::nullopt;
}

// The column is that of the operand or of the operator.
std::optional<std::string> name_of_operand(Text line, Size at) {
  if (is_letter(line[at])) return path_around(line, at);
  const Text rest = line.substr(at);
  const bool counts = rest.starts_with("++") || rest.starts_with("--");
  if (counts && is_in_path(line, at + 2)) return path_around(line.substr(at + 2), 0);
  const Size sign = rest.find_first_not_of("+-|&^");
  const bool assigns = sign <= 1 && rest[sign] == '=' && !rest.starts_with("==");
  if (!counts && !assigns) return std::nullopt;
  return path_around(line.substr(0, at), line.find_last_not_of(' ', at - 1));
}

}  // namespace

std::optional<std::string> name_in(const Mention& mention) {
  const Text line = mention.line;
  const Size at = mention.column - 1;
  if (at >= line.size()) return std::nullopt;
  const Text callee = mention.callee.substr(0, mention.callee.find_first_of("<("));
  if (has_any(callee, {"lock_guard", "unique_lock", "scoped_lock", "shared_lock"})) {
    Size open = at;
    while (open < line.size() && is_letter(line[open])) ++open;
    const bool declares =
        at != 0 && (line[at - 1] == ' ') && open != at &&
        (line.substr(open).starts_with('(') || line.substr(open).starts_with('{'));
    return declares ? first_argument(line, open, true) : std::nullopt;
  }
  if (!callee.empty() && !has_any(callee, {"atomic", "mutex", "condition_variable"}))
    return std::nullopt;
  const bool may_be_operand = mention.sort == Sort::plain || mention.sort == Sort::atomic;
  const std::optional<std::string> operand =
      may_be_operand ? name_of_operand(line, at) : std::nullopt;
  return operand ? operand : name_in_call(mention);
}

}  // namespace viewsan::rt::explore
