// What the calls for plain accesses are made of. The program's registers must survive a check. Each
// step saves only those that it uses itself and hands over to the next by a tail call, so the
// common ones stay cheap and all of them have the program's return address.
#pragma once

#include "checks/memory.hpp"
#include "threads/section.hpp"

#define VIEWSAN_STEP [[gnu::noinline, clang::preserve_most]]
#define VIEWSAN_INLINE_STEP [[gnu::always_inline, clang::preserve_most]] inline
#define VIEWSAN_NEXT [[clang::musttail]] return
#define VIEWSAN_RETURN_ADDRESS address_of(__builtin_return_address(0))

namespace viewsan::rt {

template <AccessKind Kind>
VIEWSAN_INLINE void check_in_full(Range range, Address code_address) {
  if (const Section thread; thread) {
    check_new_access<Kind>(*thread, range, CallStack::at(code_address));
  }
}

template <AccessKind Kind>
VIEWSAN_INLINE void check_unless_harmless(Range range, Address code_address) {
  if (is_harmless(range, Kind)) return;
  if (const Section thread; thread) {
    check_by_any_way<Kind>(*thread, range, CallStack::at(code_address));
  }
}

}  // namespace viewsan::rt
