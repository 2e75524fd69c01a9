// The calls that the pass emits for plain accesses.
#include "checks/memory.hpp"
#include "checks/watch.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

template <AccessKind Kind>
[[gnu::noinline, gnu::flatten, clang::preserve_most]] void check_any(Address address, Size size,
                                                                     Address code_address) {
  prefetch_for_check(address);
  const Range range{address, address + size};
  observe([&](Thread& thread) { check_range(thread, range, Kind, CallStack::at(code_address)); });
}

template <AccessKind Kind>
[[gnu::noinline, gnu::flatten, clang::preserve_most]] void check_granule(Address address, Size size,
                                                                         Address code_address) {
  prefetch_for_check(address);
  const Section thread;
  if (!thread || ignores(*thread, Kind)) return;
  const Range range{address, address + size};
  const Origin origin = CallStack::at(code_address);
  Faults faults;
  access_granule<Kind>(*thread, range, origin, faults);
  if (faults) [[unlikely]] {
    report_faults(*thread, faults, Kind, range, origin);
  }
  if (writes(Kind)) note_write(*thread, range, origin);
}

template <AccessKind Kind>
VIEWSAN_INLINE void on_word(const void* pointer, Size size, const void* code_address) {
  const Address address = address_of(pointer);
  if (!within_granule(address, size))
    return check_any<Kind>(address, size, address_of(code_address));
  if (!is_repeat(address, size, Kind)) check_granule<Kind>(address, size, address_of(code_address));
}

template <AccessKind Kind>
VIEWSAN_INLINE void on_range(const void* pointer, Size size, const void* code_address) {
  if (!is_short_repeat(Range::of(pointer, size), Kind))
    check_any<Kind>(address_of(pointer), size, address_of(code_address));
}

}  // namespace
}  // namespace viewsan::rt

#define VIEWSAN_WORD_ENTRY(kind, size)                                                \
  void __viewsan_##kind##size(const void* address) {                                  \
    viewsan::rt::on_word<viewsan::rt::AccessKind::kind>(address, size,                \
                                                        __builtin_return_address(0)); \
  }

#define VIEWSAN_ENTRIES(kind)                                                          \
  VIEWSAN_WORD_ENTRY(kind, 1)                                                          \
  VIEWSAN_WORD_ENTRY(kind, 2)                                                          \
  VIEWSAN_WORD_ENTRY(kind, 4)                                                          \
  VIEWSAN_WORD_ENTRY(kind, 8)                                                          \
  void __viewsan_##kind##_range(const void* address, std::size_t size) {               \
    viewsan::rt::on_range<viewsan::rt::AccessKind::kind>(address, size,                \
                                                         __builtin_return_address(0)); \
  }

VIEWSAN_ENTRIES(read)
VIEWSAN_ENTRIES(write)
