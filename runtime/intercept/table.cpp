#include "intercept/table.hpp"

#include "shadow/dispatch.hpp"

namespace viewsan::rt {
namespace {

// What libc touches is put down to the last call that instrumented code made.
struct Wrapper : ReportingClient {
  VIEWSAN_INLINE static Origin origin() { return CallStack::last_call(0); }
};

}  // namespace

void check_room(Range object, Origin origin) {
  observe([&](Thread& thread) { check_bounds(thread, object, AccessKind::write, origin); });
}

long Call::text_size(Text text, Size limit) const {
  if (text == nullptr || !is_checked()) return 0;
  return static_cast<long>(std::min(strnlen(text, limit) + 1, limit));
}

long Call::text_size(Wide text, Size limit) const {
  if (text == nullptr || !is_checked()) return 0;
  const Size length = limit == kNoLimit ? wcslen(text) : wcsnlen(text, limit);
  return static_cast<long>(std::min(length + 1, limit) * sizeof *text);
}

template <AccessKind Kind>
void Call::dispatch(Range range) const {
  if (checks_ == Checks::blocks) return check_within_block(range, Kind, caller);
  if (__viewsan_thread.depth != 0) [[likely]] {
    return RangeStages<Kind, Wrapper>::untested(pointer_to(range.begin), range.size());
  }
  observe([&](Thread& thread) { check_range(thread, range, Kind, caller.site()); });
}

template void Call::dispatch<AccessKind::read>(Range) const;
template void Call::dispatch<AccessKind::write>(Range) const;

}  // namespace viewsan::rt
