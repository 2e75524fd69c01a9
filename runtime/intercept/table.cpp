#include "intercept/table.hpp"

namespace viewsan::rt {
namespace {

template <AccessKind Kind>
[[gnu::noinline]] void check_for(Caller caller, Range range) {
  if (current_thread != nullptr && is_harmless(range, Kind)) return;
  if (const Section thread; thread) check_by_any_way<Kind>(*thread, range, caller.site());
}

template <AccessKind Kind>
[[gnu::noinline]] void check_in_full_for(Caller caller, Range range) {
  if (const Section thread; thread) check_new_access<Kind>(*thread, range, caller.site());
}

template <AccessKind Kind>
[[gnu::noinline, gnu::flatten]] void check_short_for(Caller caller, Range range) {
  if (try_shortcut<Kind, access_piece<Kind>>(range.begin, range.size(), caller.site()) !=
      Attempted::entered) [[unlikely]] {
    return check_in_full_for<Kind>(caller, range);
  }
  if (has_deferred_signals()) deliver_deferred_signals();
}

}  // namespace

long Call::text_size(Text text, Size limit) const {
  if (text == nullptr || !is_checked()) return 0;
  return static_cast<long>(std::min(strnlen(text, limit) + 1, limit));
}

// Most of the ranges are short, and many are repeats. Telling so takes no section and few
// registers.
template <AccessKind Kind>
void Call::check_unless_repeat(Range range) const {
  if (current_thread == nullptr) return check_for<Kind>(caller, range);
  const RangeWay way = way_for<Kind>(range.begin, range.size());
  if (way == RangeWay::long_range) return check_for<Kind>(caller, range);
  if (way == RangeWay::sheet) {
    if (!Sheet::holds(range)) check_for<Kind>(caller, range);
    return;
  }
  if (way == RangeWay::likely_repeat && all_are_repeats(range, Kind)) return;
  if (!reads_constant<Kind>(range.begin)) check_short_for<Kind>(caller, range);
}

template void Call::check_unless_repeat<AccessKind::read>(Range) const;
template void Call::check_unless_repeat<AccessKind::write>(Range) const;

}  // namespace viewsan::rt
