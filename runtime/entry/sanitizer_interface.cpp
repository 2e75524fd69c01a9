// How a program steers the reports of any of LLVM's sanitizers.
//
// `-fsanitize=undefined` and `-fsanitize=fuzzer` put UBSan's runtime in the executable, where its
// definitions hide ours. So programs are linked with `--wrap` for those that libFuzzer depends on.
#include <dlfcn.h>

#include "base/log.hpp"
#include "base/options.hpp"
#include "entry/link_only.hpp"
#include "report/hooks.hpp"

// NOLINTBEGIN(readability-identifier-naming)
namespace viewsan::rt {
namespace {

// Calls the definition that the program would have reached. If that is ours, no harm is done.
template <class Argument>
void pass_on(const char* name, Argument argument) {
  reinterpret_cast<void (*)(Argument)>(dlsym(RTLD_DEFAULT, name))(argument);
}

void report_to(long descriptor) {
  observe([&](Thread&) { set_log_descriptor(static_cast<int>(descriptor)); });
}

}  // namespace

VIEWSAN_EXPORT void __sanitizer_set_death_callback(void (*callback)()) {
  set_death_callback(callback);
}
VIEWSAN_EXPORT void __wrap___sanitizer_set_death_callback(void (*callback)()) {
  set_death_callback(callback);
  pass_on("__sanitizer_set_death_callback", callback);
}

VIEWSAN_EXPORT void __sanitizer_set_report_fd(long descriptor) { report_to(descriptor); }
VIEWSAN_EXPORT void __wrap___sanitizer_set_report_fd(long descriptor) {
  report_to(descriptor);
  pass_on("__sanitizer_set_report_fd", descriptor);
}

VIEWSAN_EXPORT void __sanitizer_set_report_path(const char* path) {
  observe([&](Thread&) {
    set_log_destination(path == nullptr ? "stderr" : path, options().verbosity);
  });
}

VIEWSAN_EXPORT const char* __sanitizer_get_report_path() {
  static std::string path;
  observe([](Thread&) { path = log_file_name(); });
  return path.c_str();
}

VIEWSAN_EXPORT int __sanitizer_acquire_crash_state() {
  static constinit std::atomic<bool> is_taken = false;
  return is_taken.exchange(true) ? 0 : 1;
}

VIEWSAN_LINK_ONLY(__sanitizer_sandbox_on_notify)

}  // namespace viewsan::rt
// NOLINTEND(readability-identifier-naming)
