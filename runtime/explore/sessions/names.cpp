#include "explore/sessions/names.hpp"

#include <fmt/core.h>

#include <set>

#include "base/text_file.hpp"
#include "report/frames.hpp"
#include "report/source_file.hpp"
#include "report/symbolizer.hpp"
#include "resources/spans.hpp"

namespace viewsan::rt::explore {
namespace {

using Sort = Mention::Sort;

constexpr Size kMostPlacesRead = 8;
constexpr Size kLargestPrimitive = 56;

bool is_users(const Frame& frame) {
  return frame.line != 0 && !is_standard_library(frame) &&
         !frame.file.starts_with("/usr/include/") && !frame.file.starts_with("/usr/local/include/");
}

Sort sort_of(Action action) {
  switch (action) {
    case Action::lock:
    case Action::try_lock:
    case Action::unlock:
      return Sort::lock;
    case Action::wait:
    case Action::wake:
    case Action::notify:
      return Sort::condition;
    case Action::post:
    case Action::take:
      return Sort::semaphore;
    case Action::arrive:
      return Sort::barrier;
    default:
      return is_atomic(action) ? Sort::atomic : Sort::plain;
  }
}

}  // namespace

Stack users_part(Stack stack) {
  auto first = std::ranges::find_if(stack, is_users);
  if (first == stack.end()) first = std::ranges::find_if_not(stack, is_standard_library);
  stack.erase(stack.begin(), first);
  return stack;
}

const std::string& Names::of(const Step& step, std::string_view noun) {
  const auto [entry, is_new] = names_.try_emplace({step.object.begin, noun});
  if (is_new) entry->second = look_up(step, noun);
  return entry->second;
}

std::string Names::look_up(const Step& step, std::string_view noun) {
  const std::optional<Global> global = global_at(step.object.begin);
  const Size offset = global ? step.object.begin - global->extent.begin : 0;
  const Sort sort = sort_of(step.action);
  const Size size =
      sort == Sort::atomic || sort == Sort::plain ? step.object.size() : kLargestPrimitive;
  const bool is_whole = global && offset == 0 && global->extent.size() <= size;
  const std::optional<std::string> name = is_whole ? global->name : in_source(step);
  if (name) {
    const u32 use = ++uses_[*name];
    return use == 1 ? fmt::format("'{}'", *name) : fmt::format("'{}' #{}", *name, use);
  }
  if (global) return fmt::format("'{}'+{}", global->name, offset);
  // The verb of a lock's step says what it is.
  const u32 number = ++uses_[fmt::format("#{}", noun)];
  return noun == "lock" ? fmt::format("#{}", number) : fmt::format("{} #{}", noun, number);
}

// An unlock is often a closing brace, so the steps on the same object, from there back, may tell.
std::optional<std::string> Names::in_source(const Step& step) {
  if (step.action == Action::initialise) return std::nullopt;
  std::set<StackId> read;
  const Size start = &step - record_.steps.begin();
  for (Size back = 0; back < record_.taken && read.size() < kMostPlacesRead; ++back) {
    const Step& each = record_.steps[(start + record_.taken - back) % record_.taken];
    if (each.object != step.object || each.action == Action::initialise ||
        !read.insert(each.stack).second) {
      continue;
    }
    if (auto name = in_source(symbolize(code_addresses(each.stack)), sort_of(each.action)))
      return name;
  }
  return std::nullopt;
}

std::optional<std::string> Names::in_source(const Stack& stack, Sort sort) {
  const auto frame = std::ranges::find_if(stack, is_users);
  if (frame == stack.end()) return std::nullopt;
  const auto [source, is_new] = sources_.try_emplace(frame->file);
  if (is_new) source->second = read_source(frame->file);
  const std::vector<std::string_view> lines = split_lines(source->second);
  if (std::cmp_greater(frame->line, lines.size())) return std::nullopt;
  return name_in({sort, lines[frame->line - 1], frame->column,
                  frame == stack.begin() ? std::string_view() : frame[-1].function});
}

std::string Names::of_access(const Stack& stack) {
  const std::optional<std::string> name = in_source(stack, Sort::plain);
  return name ? fmt::format("'{}'", *name) : "";
}

std::optional<std::string> Names::of_pointer(u64 value) {
  const Chunk chunk = spans.chunk_at(value);
  if (!chunk) return std::nullopt;
  const Size number = blocks_.try_emplace(chunk.begin, blocks_.size() + 1).first->second;
  return value == chunk.begin ? fmt::format("block #{}", number)
                              : fmt::format("block #{}+{}", number, value - chunk.begin);
}

}  // namespace viewsan::rt::explore
