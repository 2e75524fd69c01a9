#include "intercept/table.hpp"

namespace viewsan::rt {

long Call::text_size(Text text, Size limit) const {
  if (text == nullptr || !is_checked()) return 0;
  return static_cast<long>(std::min(strnlen(text, limit) + 1, limit));
}

void Call::check(Memory start, long size, AccessKind kind) const {
  if (start == nullptr || size <= 0 || !is_checked()) return;
  if (current_thread != nullptr && is_short_repeat(Range::of(start, size), kind)) return;
  observe([&](Thread& thread) {
    check_new_range(thread, Range::of(start, size), kind, caller.site());
  });
}

}  // namespace viewsan::rt
