// The calls that the pass emits for plain accesses. Each step hands over to the next by a tail
// call, so the common ones save few registers.
#include "checks/memory.hpp"
#include "checks/watch.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

#define VIEWSAN_STEP [[gnu::noinline, gnu::flatten]]

template <AccessKind Kind>
[[gnu::noinline]] void check_in_full(Address address, Size size, Address code_address) {
  if (const Section thread; thread) {
    check_new_access<Kind>(*thread, {address, address + size}, CallStack::at(code_address));
  }
}

// Returns what is left to do.
template <AccessKind Kind, Shortcut Take>
VIEWSAN_INLINE Attempted try_shortcut(Address address, Size size, Address code_address) {
  Thread* thread = current_thread;
  if (thread == nullptr) [[unlikely]] {
    return Attempted::declined;
  }
  if (thread->busy.load(std::memory_order_relaxed)) [[unlikely]] {
    return Attempted::entered;
  }
  // A shortcut stays within a line, and so within a page.
  if (!writes(Kind) && Take != read_word_on_sheet && Constants::contain(address)) {
    return Attempted::entered;
  }
  const Attempted attempted =
      try_enter_section(*thread)
          ? check_quickly<Kind, Take>(*thread, address, size, CallStack::at(code_address))
          : Attempted::declined;
  if (leave_section_bare(*thread) && attempted == Attempted::entered) [[unlikely]] {
    deliver_deferred_signals();
  }
  return attempted;
}

template <AccessKind Kind>
VIEWSAN_STEP void check_short_range(Address address, Size size, Address code_address) {
  if (try_shortcut<Kind, access_short_range<Kind>>(address, size, code_address) !=
      Attempted::entered) {
    check_in_full<Kind>(address, size, code_address);
  }
}

template <AccessKind Kind>
VIEWSAN_STEP void check_likely_repeat(Address address, Size size, Address code_address) {
  if (all_are_repeats({address, address + size}, Kind)) return;
  check_short_range<Kind>(address, size, code_address);
}

template <AccessKind Kind>
VIEWSAN_STEP void check_long_range(Address address, Size size, Address code_address) {
  if (!is_harmless({address, address + size}, Kind))
    check_in_full<Kind>(address, size, code_address);
}

template <AccessKind Kind>
VIEWSAN_INLINE void check_any_range(Address address, Size size, Address code_address) {
  if (!is_short_range(address, size)) return check_long_range<Kind>(address, size, code_address);
  may_be_repeat(address + size - 1, Kind) ? check_likely_repeat<Kind>(address, size, code_address)
                                          : check_short_range<Kind>(address, size, code_address);
}

template <AccessKind Kind, Size Width, Shortcut Take>
VIEWSAN_STEP void check_word(Address address, Address code_address) {
  const Attempted attempted = try_shortcut<Kind, Take>(address, Width, code_address);
  if (attempted == Attempted::entered) [[likely]] {
    return;
  }
  attempted == Attempted::needs_lock ? check_short_range<Kind>(address, Width, code_address)
                                     : check_in_full<Kind>(address, Width, code_address);
}

template <AccessKind Kind, Size Width>
VIEWSAN_INLINE bool hits_cell(Address address) {
  return within_granule(address, Width) &&
         cells_at(address)->of(Kind).hits(__viewsan_thread.tag, bytes_of(address, Width));
}

template <AccessKind Kind, Size Width>
VIEWSAN_INLINE void check_missed_word(Address address, Address code_address) {
  if (!within_granule(address, Width)) [[unlikely]] {
    return check_any_range<Kind>(address, Width, code_address);
  }
  if (const Sheet* sheet = writes(Kind) ? nullptr : Sheet::at(address)) {
    if (sheet->is_open_at(address)) {
      if (sheet->holds_now(address, bytes_of(address, Width))) return;
      return check_word<AccessKind::read, Width, read_word_on_sheet>(address, code_address);
    }
    if (hits_cell<Kind, Width>(address))
      return;  // The test that missed may have been of the sheet.
  }
  check_word<Kind, Width, access_word<Kind>>(address, code_address);
}

}  // namespace
}  // namespace viewsan::rt

using namespace viewsan::rt;

#define VIEWSAN_CALLER address_of(__builtin_return_address(0))

#define VIEWSAN_WORD_ENTRIES(kind, width)                                            \
  void __viewsan_##kind##width##_missed(const void* pointer) {                       \
    check_missed_word<AccessKind::kind, width>(address_of(pointer), VIEWSAN_CALLER); \
  }                                                                                  \
  void __viewsan_##kind##width(const void* pointer) {                                \
    if (hits_cell<AccessKind::kind, width>(address_of(pointer))) return;             \
    check_missed_word<AccessKind::kind, width>(address_of(pointer), VIEWSAN_CALLER); \
  }

#define VIEWSAN_ENTRIES(kind)                                                     \
  VIEWSAN_WORD_ENTRIES(kind, 1)                                                   \
  VIEWSAN_WORD_ENTRIES(kind, 2)                                                   \
  VIEWSAN_WORD_ENTRIES(kind, 4)                                                   \
  VIEWSAN_WORD_ENTRIES(kind, 8)                                                   \
  void __viewsan_##kind##_range(const void* pointer, Size size) {                 \
    check_any_range<AccessKind::kind>(address_of(pointer), size, VIEWSAN_CALLER); \
  }

VIEWSAN_ENTRIES(read)
VIEWSAN_ENTRIES(write)
