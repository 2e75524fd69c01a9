// The calls that the pass emits for plain accesses.
#include "entry/steps.hpp"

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

template <AccessKind Kind, Size Width, Shortcut Take>
VIEWSAN_STEP [[gnu::flatten]] void check_word(const void* pointer) {
  const Attempted attempted =
      try_shortcut<Kind, Take>(address_of(pointer), Width, VIEWSAN_RETURN_ADDRESS);
  if (attempted == Attempted::entered) [[likely]] {
    if (has_deferred_signals()) [[unlikely]] {
      VIEWSAN_NEXT deliver_signals(pointer);
    }
    return;
  }
  if (attempted == Attempted::declined) VIEWSAN_NEXT check_word_in_full<Kind, Width>(pointer);
  VIEWSAN_NEXT check_word<Kind, Width, access_short_range<Kind>>(pointer);
}

template <AccessKind Kind, Size Width>
VIEWSAN_STEP [[gnu::flatten]] void check_straddling_word(const void* pointer) {
  if (is_harmless(Range::of(pointer, Width), Kind)) return;
  if (!is_short_range(address_of(pointer), Width)) {
    VIEWSAN_NEXT check_word_in_full<Kind, Width>(pointer);
  }
  VIEWSAN_NEXT check_word<Kind, Width, access_short_range<Kind>>(pointer);
}

// The test that missed may have been of the sheet, or of the cell.
template <Size Width>
VIEWSAN_STEP [[gnu::flatten]] void read_beside_sheet(const void* pointer) {
  if (hits_cell<AccessKind::read, Width>(address_of(pointer))) return;
  VIEWSAN_NEXT check_word<AccessKind::read, Width, access_word<AccessKind::read, Width>>(pointer);
}

template <AccessKind Kind>
VIEWSAN_STEP void check_range_in_full(const void* pointer, Size size) {
  check_in_full<Kind>(Range::of(pointer, size), VIEWSAN_RETURN_ADDRESS);
}

template <AccessKind Kind>
VIEWSAN_STEP [[gnu::flatten]] void check_long_range(const void* pointer, Size size) {
  if (is_harmless(Range::of(pointer, size), Kind)) return;
  VIEWSAN_NEXT check_range_in_full<Kind>(pointer, size);
}

template <AccessKind Kind>
VIEWSAN_STEP [[gnu::flatten]] void check_short_range(const void* pointer, Size size) {
  if (try_shortcut<Kind, access_short_range<Kind>>(address_of(pointer), size,
                                                   VIEWSAN_RETURN_ADDRESS) != Attempted::entered) {
    VIEWSAN_NEXT check_range_in_full<Kind>(pointer, size);
  }
  if (has_deferred_signals()) VIEWSAN_NEXT deliver_signals(pointer, size);
}

template <AccessKind Kind>
VIEWSAN_STEP [[gnu::flatten]] void check_likely_repeat(const void* pointer, Size size) {
  if (all_are_repeats(Range::of(pointer, size), Kind)) return;
  VIEWSAN_NEXT check_short_range<Kind>(pointer, size);
}

}  // namespace
}  // namespace viewsan::rt

using namespace viewsan::rt;

#define VIEWSAN_WORD_ENTRY(kind, width)                                                \
  [[gnu::noinline]] void __viewsan_##kind##width##_missed(const void* pointer) {       \
    constexpr AccessKind kKind = AccessKind::kind;                                     \
    const Address address = address_of(pointer);                                       \
    if (!within_granule(address, width)) [[unlikely]] {                                \
      VIEWSAN_NEXT check_straddling_word<kKind, width>(pointer);                       \
    }                                                                                  \
    if (const Sheet* sheet = writes(kKind) ? nullptr : Sheet::at(address)) {           \
      if (!sheet->is_open_at(address)) VIEWSAN_NEXT read_beside_sheet<width>(pointer); \
      if (sheet->holds_now(address, bytes_of(address, width))) return;                 \
      VIEWSAN_NEXT check_word<AccessKind::read, width, read_word_on_sheet>(pointer);   \
    }                                                                                  \
    if (reads_constant<kKind>(address)) return;                                        \
    VIEWSAN_NEXT check_word<kKind, width, access_word<kKind, width>>(pointer);         \
  }                                                                                    \
  void __viewsan_##kind##width(const void* pointer) {                                  \
    if (hits_cell<AccessKind::kind, width>(address_of(pointer))) return;               \
    VIEWSAN_NEXT __viewsan_##kind##width##_missed(pointer);                            \
  }

#define VIEWSAN_ENTRIES(kind)                                              \
  VIEWSAN_WORD_ENTRY(kind, 1)                                              \
  VIEWSAN_WORD_ENTRY(kind, 2)                                              \
  VIEWSAN_WORD_ENTRY(kind, 4)                                              \
  VIEWSAN_WORD_ENTRY(kind, 8)                                              \
  void __viewsan_##kind##_range(const void* pointer, Size size) {          \
    if (!is_short_range(address_of(pointer), size)) {                      \
      VIEWSAN_NEXT check_long_range<AccessKind::kind>(pointer, size);      \
    }                                                                      \
    if (may_be_repeat(address_of(pointer) + size - 1, AccessKind::kind)) { \
      VIEWSAN_NEXT check_likely_repeat<AccessKind::kind>(pointer, size);   \
    }                                                                      \
    if (reads_constant<AccessKind::kind>(address_of(pointer))) return;     \
    VIEWSAN_NEXT check_short_range<AccessKind::kind>(pointer, size);       \
  }

VIEWSAN_ENTRIES(read)
VIEWSAN_ENTRIES(write)
