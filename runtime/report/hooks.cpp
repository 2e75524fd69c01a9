#include "report/hooks.hpp"

#include <fmt/core.h>

#include <atomic>

#include "base/kernel.hpp"
#include "base/options.hpp"

// A program may define these, and UBSan's runtime defines the last.
extern "C" {
[[gnu::weak, gnu::visibility("default")]] void __asan_on_error();
[[gnu::weak, gnu::visibility("default")]] void __sanitizer_report_error_summary(const char*);
[[gnu::weak, gnu::visibility("default")]] void __tsan_on_initialize();
[[gnu::weak, gnu::visibility("default")]] int __tsan_on_finalize(int failed);
[[gnu::weak, gnu::visibility("default")]] void __ubsan_get_current_report_data();
}

namespace viewsan::rt {
namespace {

constinit std::atomic<void (*)()> death_callback = nullptr;
constinit std::atomic<void (*)(const char*)> report_callback = nullptr;

}  // namespace

void set_death_callback(void (*callback)()) { death_callback = callback; }

void set_report_callback(void (*callback)(const char*)) { report_callback = callback; }

Address address_in_ubsan() { return address_of(__ubsan_get_current_report_data); }

void run_start_hook() {
  if (__tsan_on_initialize != nullptr) __tsan_on_initialize();
}

bool run_end_hook(bool has_failed) {
  return __tsan_on_finalize == nullptr ? has_failed : __tsan_on_finalize(has_failed ? 1 : 0) != 0;
}

void run_report_hooks(const std::string& text) {
  if (__asan_on_error != nullptr) __asan_on_error();
  if (const auto callback = report_callback.load()) callback(text.c_str());
  // UBSan's own definition would print the line a second time.
  const Size start = text.rfind("\nSUMMARY: ");
  if (__sanitizer_report_error_summary == nullptr || address_in_ubsan() != 0 ||
      start == text.npos) {
    return;
  }
  const Size end = text.find('\n', start + 1);
  __sanitizer_report_error_summary(text.substr(start + 1, end - start - 1).c_str());
}

void run_death_callback() {
  if (const auto callback = death_callback.exchange(nullptr)) callback();
}

std::string line_for_ctest(const Finding& finding) {
  if (options().log_path.find("/MemoryChecker.") == std::string::npos) return "";
  const std::string_view kind = name_of(finding.kind);
  switch (options().log_path_from) {
    case Dialect::tsan:
      return fmt::format("For CTest: WARNING: ThreadSanitizer: {} (pid={})\n", kind, process_id());
    case Dialect::asan:
      return fmt::format("For CTest: ERROR: AddressSanitizer: {} on the lines above\n", kind);
    case Dialect::lsan:
      return finding.kind == Kind::leak ? "For CTest: Direct leak of the above\n" : "";
    case Dialect::viewsan:
      break;
  }
  return "";
}

}  // namespace viewsan::rt
