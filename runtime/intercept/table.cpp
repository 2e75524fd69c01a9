#include "intercept/table.hpp"

namespace viewsan::rt {
namespace {

template <AccessKind Kind>
[[gnu::noinline]] void check_for(Caller caller, Range range) {
  if (current_thread != nullptr && is_harmless(range, Kind)) return;
  if (const Section thread; thread) check_by_any_way<Kind>(*thread, range, caller.site());
}

}  // namespace

long Call::text_size(Text text, Size limit) const {
  if (text == nullptr || !is_checked()) return 0;
  return static_cast<long>(std::min(strnlen(text, limit) + 1, limit));
}

// Most of the ranges are short and repeats, and telling so takes no section and few registers.
template <AccessKind Kind>
void Call::check_unless_repeat(Range range) const {
  if (current_thread != nullptr && within_granule(range.begin, range.size()) &&
      is_repeat(range.begin, bytes_of(range.begin, range.size()), Kind))
    return;
  check_for<Kind>(caller, range);
}

template void Call::check_unless_repeat<AccessKind::read>(Range) const;
template void Call::check_unless_repeat<AccessKind::write>(Range) const;

}  // namespace viewsan::rt
