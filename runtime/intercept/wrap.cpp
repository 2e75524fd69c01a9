#include "intercept/wrap.hpp"

#include <dlfcn.h>

#include <span>
#include <string>

#include "arch/cpu.hpp"
#include "base/log.hpp"

extern "C" viewsan::rt::RealFunction __start_viewsan_reals[], __stop_viewsan_reals[];

namespace viewsan::rt {
namespace {

// This may run before the runtime has started, and from the wrappers of the string functions.
bool starts_with(const volatile char* text, const char* prefix) {
  while (*prefix != 0 && *text == *prefix) ++text, ++prefix;
  return *prefix == 0;
}

void* look_up(const char* name) {
  const bool is_versioned =
      starts_with(name, "pthread_cond_") && !starts_with(name, "pthread_cond_clock");
  return is_versioned ? dlvsym(RTLD_NEXT, name, arch::kConditionVersion) : dlsym(RTLD_NEXT, name);
}

}  // namespace

void* RealFunction::resolve() {
  address = look_up(name);
  if (address == nullptr) fatal(std::string("no loaded library defines ") + name);
  return address;
}

void resolve_real_functions() {
  for (RealFunction& function : std::span(__start_viewsan_reals, __stop_viewsan_reals)) {
    if (function.address == nullptr) function.address = look_up(function.name);
  }
  dlerror();
}

}  // namespace viewsan::rt
