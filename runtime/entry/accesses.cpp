// The calls that the pass emits for plain accesses.
#include "checks/memory.hpp"
#include "checks/watch.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

template <AccessKind Kind>
[[gnu::noinline, clang::preserve_most]] void check_word(Range range, Address code_address) {
  const Section thread;
  if (!thread || ignores(*thread, Kind)) return;
  const Origin origin = CallStack::at(code_address);
  if (const Faults faults = access_word(*thread, range, Kind, origin)) [[unlikely]] {
    report_faults(*thread, faults, Kind, range, origin);
  }
  if (writes(Kind)) note_write(*thread, range, origin);
}

template <AccessKind Kind>
[[gnu::noinline, clang::preserve_most]] void check_any(Range range, Address code_address) {
  observe([&](Thread& thread) { check_range(thread, range, Kind, CallStack::at(code_address)); });
}

template <AccessKind Kind>
VIEWSAN_INLINE void on_word(const void* address, Size size, const void* code_address) {
  if (is_repeat(address_of(address), size, Kind)) return;
  check_word<Kind>(Range::of(address, size), address_of(code_address));
}

template <AccessKind Kind>
VIEWSAN_INLINE void on_range(const void* address, Size size, const void* code_address) {
  if (size != 0) check_any<Kind>(Range::of(address, size), address_of(code_address));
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
