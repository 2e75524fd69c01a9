// Starts the runtime, and makes sure that it can work.
#include <dlfcn.h>
#include <fmt/core.h>
#include <unistd.h>

#include <viewsan/contract.hpp>

#include "base/log.hpp"
#include "base/modules.hpp"
#include "explore/sessions/sessions.hpp"
#include "intercept/allocators.hpp"
#include "intercept/function_model.hpp"
#include "intercept/wrap.hpp"
#include "libc/layouts.hpp"
#include "libraries/binding/every_call.hpp"
#include "process/startup.hpp"

namespace viewsan::rt {
namespace {

// Otherwise no thread, lock or allocation would be seen, and every report would be false.
void require_interposition() {
  if (role_at(address_of(dlsym(RTLD_DEFAULT, "pthread_mutex_lock"))) != ModuleRole::c_library)
    return;
  fatal(
      fmt::format("the runtime was loaded after the C library. Link the executable with viewsan-cc "
                  "or viewsan-c++, or run it with LD_PRELOAD={}",
                  module_at(address_of(&require_interposition)).value_or(Module()).path));
}

[[gnu::constructor]] void start() {
  configure();
  observe([](Thread&) {
    require_interposition();
    resolve_real_functions();
    if (const std::optional<std::string> misfit = libc::find_misfit()) fatal(*misfit);
    meet_other_allocators();
  });
  if (!explore::is_commanded()) return;
  install_models();
  observe([](Thread&) { libraries::put_stubs_on_every_call(); });
  explore::obey_command();
}

}  // namespace
}  // namespace viewsan::rt

void __viewsan_init(std::uint32_t contract_version) {
  using namespace viewsan::rt;
  // A function in `.preinit_array` runs before libc has the environment, and so the options.
  if (environ != nullptr) configure();
  observe([&](Thread&) {
    if (contract_version == viewsan::contract::kVersion) return;
    fatal(
        fmt::format("an object file was built for version {} of the runtime, and this is version "
                    "{}. Build it again",
                    contract_version, viewsan::contract::kVersion));
  });
}
