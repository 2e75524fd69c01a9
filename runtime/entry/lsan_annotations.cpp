// LeakSanitizer's interface.
#include <fmt/core.h>

#include "arch/cpu.hpp"
#include "base/log.hpp"
#include "intercept/wrap.hpp"
#include "process/exit.hpp"
#include "resources/leaks.hpp"
#include "resources/roots.hpp"

namespace viewsan::rt {

VIEWSAN_EXPORT void __lsan_ignore_object(const void* object) {
  observe([&](Thread&) { exempt(address_of(object)); });
}

VIEWSAN_EXPORT void __lsan_disable() {
  observe([](Thread& thread) { ++thread.ignoring_leaks; });
}

VIEWSAN_EXPORT void __lsan_enable() {
  observe([](Thread& thread) {
    if (--thread.ignoring_leaks < 0)
      fatal("__lsan_enable was called more often than __lsan_disable");
  });
}

VIEWSAN_EXPORT void __lsan_register_root_region(const void* start, Size size) {
  observe([&](Thread&) { register_root(Range::of(start, size)); });
}

VIEWSAN_EXPORT void __lsan_unregister_root_region(const void* start, Size size) {
  observe([&](Thread&) {
    if (unregister_root(Range::of(start, size))) return;
    fatal(fmt::format("__lsan_unregister_root_region: {} bytes at {} are not registered", size,
                      start));
  });
}

VIEWSAN_WITH_SAVED_REGISTERS(__lsan_do_leak_check, viewsan_check_leaks_finally);
extern "C" [[gnu::used]] void viewsan_check_leaks_finally(Address stack_pointer) {
  check_leaks_now(stack_pointer, true);
}

VIEWSAN_WITH_SAVED_REGISTERS(__lsan_do_recoverable_leak_check, viewsan_check_leaks);
extern "C" [[gnu::used]] int viewsan_check_leaks(Address stack_pointer) {
  return check_leaks_now(stack_pointer, false) ? 1 : 0;
}

}  // namespace viewsan::rt
