// `dlopen` and `dlclose`.
#include <dlfcn.h>
#include <fmt/core.h>
#include <link.h>

#include "arch/landing.hpp"
#include "base/log.hpp"
#include "checks/loading.hpp"
#include "intercept/table.hpp"
#include "libraries/binding/binding.hpp"
#include "report/text.hpp"

namespace viewsan::rt {
namespace {

const void* landing_in_module_at(const void* address) {
  dl_find_object found{};
  if (_dl_find_object(const_cast<void*>(address), &found) != 0) return nullptr;
  for (const Elf64_Dyn* entry = found.dlfo_link_map->l_ld; entry->d_tag != DT_NULL; ++entry) {
    if (entry->d_tag != DT_FINI) continue;
    return arch::landing_in(pointer_to(found.dlfo_link_map->l_addr + entry->d_un.d_ptr));
  }
  return nullptr;
}

// Otherwise the library would have a second heap, and threads and locks that nobody sees.
void require_binding_to_runtime(void* library, Text path) {
  observe([&](Thread&) {
    if (role_at(address_of(dlsym(library, "malloc"))) != ModuleRole::c_library) return;
    fatal(
        fmt::format("RTLD_DEEPBIND binds '{}' to the C library, past the runtime. Drop the flag, "
                    "or link the library with viewsan-cc or viewsan-c++",
                    printable(path)));
  });
}

// The C library opens modules for itself too, past the wrapper.
VIEWSAN_TLS int opening = 0;

void bind_libraries() {
  observe([](Thread&) { libraries::bind_new_modules(); });
}

}  // namespace

// The loader takes `$ORIGIN` and the search path from the module that it will return to. So it
// returns through the caller's module, and libraries are found just as without the wrapper.
VIEWSAN_WRAP(void*, dlopen, Text path, int flags) {
  const LoaderCall call(LoaderCall::Type::open, path);
  const void* landing =
      call.is_observed() ? landing_in_module_at(__builtin_return_address(0)) : nullptr;
  ++opening;
  void* library =
      landing == nullptr ? real(path, flags) : arch::call_from(path, flags, landing, real.get());
  --opening;
  if (library != nullptr && path != nullptr && (flags & RTLD_DEEPBIND) != 0)
    require_binding_to_runtime(library, path);
  if (library != nullptr) bind_libraries();
  return library;
}

// The profiler's hook. The start-up code of every library calls it, before the constructors.
VIEWSAN_REPLACE(void, __gmon_start__, void) {
  LoaderCall::initialising();
  libraries::prepare_module(address_of(__builtin_return_address(0)));
  if (opening > 0) bind_libraries();
}

VIEWSAN_WRAP(int, dlclose, void* library) {
  const LoaderCall call(LoaderCall::Type::close);
  const int result = real(library);
  if (result == 0) bind_libraries();
  return result;
}

}  // namespace viewsan::rt
