// The calls that the pass emits for plain accesses.
#include "entry/steps.hpp"
#include "races/reruns.hpp"

namespace viewsan::rt {
namespace {

template <AccessKind Kind, Size Width>
VIEWSAN_INLINE bool hits_cell(Address address) {
  return within_granule(address, Width) &&
         cells_at(address)->of(Kind).hits(__viewsan_thread.tag, bytes_of(address, Width));
}

// A tail call needs the caller's parameters.
template <class... Unused>
VIEWSAN_STEP void deliver_signals(Unused... /*unused*/) {
  deliver_deferred_signals();
}

template <AccessKind Kind, Size Width>
VIEWSAN_STEP void check_word_in_full(const void* pointer) {
  check_in_full<Kind>(Range::of(pointer, Width), VIEWSAN_RETURN_ADDRESS);
}

template <AccessKind Kind, Size Width>
VIEWSAN_STEP void check_word_under_lock(const void* pointer) {
  if (const Section thread; thread) {
    check_by_any_way<Kind>(*thread, Range::of(pointer, Width),
                           CallStack::at(VIEWSAN_RETURN_ADDRESS));
  }
}

template <AccessKind Kind, Size Width, Shortcut Take>
VIEWSAN_STEP [[gnu::flatten]] void check_word(const void* pointer) {
  if (!within_granule(address_of(pointer), Width)) __builtin_unreachable();
  const Attempted attempted =
      try_shortcut<Kind, Take>(address_of(pointer), Width, CallStack::at(VIEWSAN_RETURN_ADDRESS));
  if (attempted == Attempted::entered) [[likely]] {
    if (has_deferred_signals()) [[unlikely]] {
      VIEWSAN_NEXT deliver_signals(pointer);
    }
    return;
  }
  if (attempted == Attempted::declined) VIEWSAN_NEXT check_word_in_full<Kind, Width>(pointer);
  VIEWSAN_NEXT check_word_under_lock<Kind, Width>(pointer);
}

template <AccessKind Kind, Size Width>
VIEWSAN_STEP [[gnu::flatten]] void check_straddling_word(const void* pointer) {
  if (is_harmless(Range::of(pointer, Width), Kind)) return;
  VIEWSAN_NEXT check_word_under_lock<Kind, Width>(pointer);
}

// The test that missed may have been of the sheet, or of the cell.
template <Size Width>
VIEWSAN_STEP [[gnu::flatten]] void read_shared_word(const void* pointer) {
  constexpr AccessKind kRead = AccessKind::read;
  const Address address = address_of(pointer);
  if (!within_granule(address, Width)) __builtin_unreachable();
  if (const Sheet* sheet = Sheet::at(address)) {
    if (sheet->is_current(address) && sheet->has_read(address, bytes_of(address, Width))) return;
    if (sheet->is_open_for(Granules{1} << granule_in_line(address))) {
      VIEWSAN_NEXT check_word<kRead, Width, read_word_on_sheet>(pointer);
    }
    if (hits_cell<kRead, Width>(opaque(address))) return;
  }
  if (Constants::contain(address)) return;
  VIEWSAN_NEXT check_word<kRead, Width, access_shared_word<kRead>>(pointer);
}

// A region that is neither shared nor the thread's is found out by the shortcut.
template <AccessKind Kind, Size Width>
VIEWSAN_INLINE_STEP void check_missed_word(const void* pointer) {
  const Address address = address_of(pointer);
  if (!within_granule(address, Width)) [[unlikely]] {
    VIEWSAN_NEXT check_straddling_word<Kind, Width>(pointer);
  }
  if (Bias::is_shared(address)) {
    if (!writes(Kind)) VIEWSAN_NEXT read_shared_word<Width>(pointer);
    VIEWSAN_NEXT check_word<Kind, Width, access_shared_word<Kind>>(pointer);
  }
  if (reads_constant<Kind>(address)) return;
  VIEWSAN_NEXT check_word<Kind, Width, access_own_word<Kind>>(pointer);
}

template <AccessKind Kind>
VIEWSAN_STEP void check_range_in_full(const void* pointer, Size size) {
  check_in_full<Kind>(Range::of(pointer, size), VIEWSAN_RETURN_ADDRESS);
}

template <AccessKind Kind, Shortcut Take>
VIEWSAN_STEP [[gnu::flatten]] void check_piece(const void* pointer, Size size) {
  if (try_shortcut<Kind, Take>(address_of(pointer), size, CallStack::at(VIEWSAN_RETURN_ADDRESS)) !=
      Attempted::entered) {
    VIEWSAN_NEXT check_range_in_full<Kind>(pointer, size);
  }
  if (has_deferred_signals()) VIEWSAN_NEXT deliver_signals(pointer, size);
}

template <AccessKind Kind>
VIEWSAN_INLINE_STEP void check_new_piece(const void* pointer, Size size) {
  if (reads_constant<Kind>(address_of(pointer))) return;
  if ((address_of(pointer) | size) % kGranuleSize == 0 && size != kGranuleSize) {
    VIEWSAN_NEXT check_piece<Kind, access_piece<Kind, true>>(pointer, size);
  }
  VIEWSAN_NEXT check_piece<Kind, access_piece<Kind>>(pointer, size);
}

template <AccessKind Kind>
VIEWSAN_STEP [[gnu::flatten]] void check_likely_repeat(const void* pointer, Size size) {
  if (all_are_repeats(Range::of(pointer, size), Kind)) return;
  VIEWSAN_NEXT check_new_piece<Kind>(pointer, size);
}

template <AccessKind Kind>
VIEWSAN_STEP [[gnu::flatten]] void check_long_range(const void* pointer, Size size) {
  check_unless_harmless<Kind>(Range::of(pointer, size), VIEWSAN_RETURN_ADDRESS);
}

VIEWSAN_STEP [[gnu::flatten]] void read_range_with_sheet(const void* pointer, Size size) {
  const Range piece = Range::of(pointer, size);
  if (Sheet::holds(piece)) return;
  if (Sheet::for_line(piece.begin).is_open_for(granules_of(piece))) {
    VIEWSAN_NEXT check_piece<AccessKind::read, read_on_sheet>(pointer, size);
  }
  VIEWSAN_NEXT check_likely_repeat<AccessKind::read>(pointer, size);
}

template <AccessKind Kind>
VIEWSAN_INLINE_STEP void check_any_range(const void* pointer, Size size) {
  const RangeWay way = way_for<Kind>(address_of(pointer), size);
  if (way == RangeWay::long_range) VIEWSAN_NEXT check_long_range<Kind>(pointer, size);
  if (way == RangeWay::sheet) VIEWSAN_NEXT read_range_with_sheet(pointer, size);
  if (way == RangeWay::likely_repeat) VIEWSAN_NEXT check_likely_repeat<Kind>(pointer, size);
  VIEWSAN_NEXT check_new_piece<Kind>(pointer, size);
}

}  // namespace
}  // namespace viewsan::rt

using namespace viewsan::rt;

#define VIEWSAN_WORD_ENTRY(kind, width)                                          \
  [[gnu::noinline]] void __viewsan_##kind##width##_missed(const void* pointer) { \
    VIEWSAN_NEXT check_missed_word<AccessKind::kind, width>(pointer);            \
  }                                                                              \
  void __viewsan_##kind##width(const void* pointer) {                            \
    if (hits_cell<AccessKind::kind, width>(address_of(pointer))) return;         \
    VIEWSAN_NEXT __viewsan_##kind##width##_missed(pointer);                      \
  }

#define VIEWSAN_ENTRIES(kind)                                                   \
  VIEWSAN_WORD_ENTRY(kind, 1)                                                   \
  VIEWSAN_WORD_ENTRY(kind, 2)                                                   \
  VIEWSAN_WORD_ENTRY(kind, 4)                                                   \
  VIEWSAN_WORD_ENTRY(kind, 8)                                                   \
  void __viewsan_##kind##_range(const void* pointer, Size size) {               \
    VIEWSAN_NEXT check_any_range<AccessKind::kind>(pointer, size);              \
  }                                                                             \
  std::uint32_t __viewsan_##kind##s_would_hit(const void* pointer, Size size) { \
    return would_all_hit(Range::of(pointer, size), AccessKind::kind);           \
  }

VIEWSAN_ENTRIES(read)
VIEWSAN_ENTRIES(write)
