// What GCC's `-fsanitize=thread` calls, beside its accesses and atomics.
#include "arch/jumps.hpp"
#include "intercept/wrap.hpp"

using namespace viewsan::rt;

VIEWSAN_EXPORT void __tsan_init() { __viewsan_init(viewsan::contract::kVersion); }

VIEWSAN_EXPORT void __tsan_func_entry(Address return_address) {
  const Address* slot = arch::return_slot();
  CallStack::enter(return_address, {slot, *slot});
}

VIEWSAN_EXPORT void __tsan_func_exit() { CallStack::leave(); }
