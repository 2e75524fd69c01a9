#include "intercept/table.hpp"

namespace viewsan::rt {

long Call::text_size(Text text, Size limit) const {
  if (text == nullptr || !is_checked()) return 0;
  return static_cast<long>(std::min(strnlen(text, limit) + 1, limit));
}

template <AccessKind Kind>
void Call::check(Memory start, long size) const {
  if (start == nullptr || size <= 0 || !is_checked()) return;
  const Range range = Range::of(start, size);
  if (current_thread != nullptr && is_harmless(range, Kind)) return;
  if (const Section thread; thread) check_by_any_way<Kind>(*thread, range, caller.site());
}

template void Call::check<AccessKind::read>(Memory, long) const;
template void Call::check<AccessKind::write>(Memory, long) const;

}  // namespace viewsan::rt
