#include "report/finding.hpp"

#include "arch/cpu.hpp"

namespace viewsan::rt {
namespace {

bool is_users(const Frame& frame) {
  constexpr std::string_view kLibraryPaths[] = {"/include/c++/", arch::kSystemHeaders,
                                                "/lib/clang/", "/include/viewsan/"};
  const auto in_path = [&](std::string_view part) {
    return frame.file.find(part) != std::string::npos;
  };
  return frame.line != 0 && frame.module.find("/libc.so") == std::string::npos &&
         std::ranges::none_of(kLibraryPaths, in_path);
}

}  // namespace

std::string_view name_of(Kind kind) {
  constexpr std::string_view kNames[] = {
      "data-race",   "use-after-free",   "bad-free",     "leak",  "fd-misuse",
      "lock-misuse", "lock-order",       "deadlock",     "crash", "permission",
      "livelock",    "not-linearizable", "signal-unsafe"};
  return kNames[static_cast<Size>(kind)];
}

std::span<const Frame> library_frames(const Stack& stack) {
  return {stack.begin(), std::ranges::find_if(stack, is_users)};
}

const Frame* user_frame(const Stack& stack) {
  const Size index = library_frames(stack).size();
  if (index < stack.size()) return &stack[index];
  return stack.empty() ? nullptr : &stack.front();
}

}  // namespace viewsan::rt
