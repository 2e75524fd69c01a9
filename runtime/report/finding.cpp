#include "report/finding.hpp"

#include "report/frames.hpp"

namespace viewsan::rt {
namespace {

bool is_users(const Frame& frame) {
  return frame.line != 0 && frame.module.find("/libc.so") == std::string::npos &&
         !is_in_system_header(frame);
}

}  // namespace

std::string_view name_of(Kind kind) {
  constexpr std::string_view kNames[] = {
      "data-race",   "use-after-free",   "bad-free",      "leak",          "fd-misuse",
      "lock-misuse", "lock-order",       "deadlock",      "crash",         "permission",
      "livelock",    "not-linearizable", "signal-unsafe", "out-of-bounds", "use-after-scope"};
  return kNames[static_cast<Size>(kind)];
}

std::span<const Frame> library_frames(const Stack& stack) {
  return {stack.begin(), std::ranges::find_if(stack, is_users)};
}

const Frame* user_frame(const Stack& stack) {
  const Size index = library_frames(stack).size();
  if (index < stack.size()) return &stack[index];
  const auto placed = std::ranges::find_if_not(stack, is_callee);
  return stack.empty() ? nullptr : placed == stack.end() ? &stack.front() : &*placed;
}

}  // namespace viewsan::rt
