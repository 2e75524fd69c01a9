// The calls that the pass emits for plain accesses.
#include "checks/memory.hpp"
#include "checks/watch.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// Each step saves only the registers that it uses itself, so the common ones stay cheap.
#define VIEWSAN_STEP [[gnu::noinline, clang::preserve_most]]

template <AccessKind Kind>
VIEWSAN_STEP [[gnu::flatten]] void check_granule(Address address, Size size, Address code_address) {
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

template <AccessKind Kind, Size Width>
VIEWSAN_STEP void check_word(Address address, Address code_address) {
  {
    const Section thread;
    if (!thread || check_quickly<Kind, WordSpan>(*thread, {address, address + Width},
                                                 CallStack::at(code_address))) {
      return;
    }
  }
  check_granule<Kind>(address, Width, code_address);
}

template <AccessKind Kind>
VIEWSAN_STEP void check_any(Address address, Size size, Address code_address) {
  const Range range{address, address + size};
  if (is_short_repeat(range, Kind)) return;
  const Section thread;
  const Origin origin = CallStack::at(code_address);
  if (thread && !check_quickly<Kind>(*thread, range, origin)) {
    check_in_full(*thread, range, Kind, origin);
  }
}

template <AccessKind Kind, Size Width>
VIEWSAN_INLINE void on_word(const void* pointer, const void* code_address) {
  const Address address = address_of(pointer);
  if (!within_granule(address, Width)) [[unlikely]] {
    return check_any<Kind>(address, Width, address_of(code_address));
  }
  if (!is_repeat(address, Width, Kind)) check_word<Kind, Width>(address, address_of(code_address));
}

template <AccessKind Kind>
VIEWSAN_INLINE void on_range(const void* pointer, Size size, const void* code_address) {
  check_any<Kind>(address_of(pointer), size, address_of(code_address));
}

}  // namespace
}  // namespace viewsan::rt

#define VIEWSAN_WORD_ENTRY(kind, size)                                                      \
  void __viewsan_##kind##size(const void* address) {                                        \
    viewsan::rt::on_word<viewsan::rt::AccessKind::kind, size>(address,                      \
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
