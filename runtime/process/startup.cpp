#include "process/startup.hpp"

#include <fmt/core.h>

#include <cstring>
#include <filesystem>

#include "base/log.hpp"
#include "base/options.hpp"
#include "checks/allocation_hooks.hpp"
#include "checks/descriptors.hpp"
#include "process/exit.hpp"
#include "process/lifecycle.hpp"
#include "process/option_sources.hpp"
#include "process/signals.hpp"
#include "provoke/provoker.hpp"
#include "report/hooks.hpp"
#include "report/reporter.hpp"
#include "resources/heap.hpp"
#include "shadow/block.hpp"
#include "shadow/survey.hpp"
#include "sync/atomics.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

// A program may define these.
extern "C" {
[[gnu::weak, gnu::visibility("default")]] const char* __asan_default_suppressions();
[[gnu::weak, gnu::visibility("default")]] const char* __tsan_default_suppressions();
[[gnu::weak, gnu::visibility("default")]] const char* __lsan_default_suppressions();
}

namespace viewsan::rt {
namespace {

constinit bool started = false;
constinit bool configured = false;

void start_runtime() {
  started = true;
  prepare_fences();
  init_shadow();
  renew_slots = renew_worn_slots;
  init_stack_depot();
  init_heap();
  init_descriptors();
  init_lifecycle();
  index_system_modules();
}

const char* text_from(const char* (*function)()) {
  return function == nullptr ? nullptr : function();
}

// A relative path that names no file is tried beside the executable, as ThreadSanitizer does.
std::optional<std::string> read_suppression_file(const std::string& path) {
  std::optional<std::string> bytes = read_file(path);
  if (bytes || errno != ENOENT || path.starts_with('/')) return bytes;
  return read_file(std::filesystem::path(loaded_modules().front().path).replace_filename(path));
}

void read_suppressions(std::vector<std::string>& errors) {
  const auto add = [&](std::string_view bytes, std::string_view source) {
    std::ranges::move(suppressions().add(bytes, source), std::back_inserter(errors));
  };
  if (const char* text = text_from(__tsan_default_suppressions))
    add(text, "__tsan_default_suppressions");
  if (const char* text = text_from(__lsan_default_suppressions))
    add(text, "__lsan_default_suppressions");
  if (const char* text = text_from(__asan_default_suppressions))
    add(text, "__asan_default_suppressions");
  for (const std::string& path : options().suppressions) {
    if (const std::optional<std::string> bytes = read_suppression_file(path)) {
      add(*bytes, path);
    } else {
      errors.push_back(
          fmt::format("cannot read the suppression file '{}': {}", path, strerrordesc_np(errno)));
    }
  }
}

// The program may change its directory before the first report, and a report must not be lost.
void fix_output_path(std::string& path, std::string_view key, std::vector<std::string>& errors) {
  if (path.empty() || (key == "log_path" && (path == "stderr" || path == "stdout"))) return;
  std::error_code ignored;
  path = std::filesystem::absolute(path, ignored);
  const std::string folder = std::filesystem::path(path).parent_path();
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (const long result = error ? -error.value() : kernel(SYS_access, folder.c_str(), W_OK);
      result != 0) {
    errors.push_back(fmt::format("{}: cannot write in '{}': {}", key, folder,
                                 strerrordesc_np(static_cast<int>(-result))));
  }
}

}  // namespace

Thread& attach_thread() {
  const KeepErrno keep_errno;
  switch_to(outsider);
  const bool is_first = !started;
  if (is_first) start_runtime();
  outsider_lock.lock();
  Thread& thread = adopt_thread(handed_to_libc.view());
  outsider_lock.unlock();
  thread.handle->detached = !is_first;
  thread.in_initialiser = is_first ? 1 : 0;  // Until `main` begins.
  start_thread(thread);
  return thread;
}

void configure() {
  const Section section;
  if (std::exchange(configured, true)) return;
  const KeepErrno keep_errno;
  auto [warnings, errors] = read_options();
  read_suppressions(errors);
  fix_output_path(options().log_path, "log_path", errors);
  fix_output_path(options().json_path, "json_path", errors);
  for (const std::string& warning : warnings) warn(printable(warning));
  if (options().help) print(options_help());
  for (const std::string& error : errors) print("ViewSanitizer: error: " + printable(error));
  if (!errors.empty()) exit_now(1);

  set_log_destination(options().log_path, options().verbosity);
  provoke::start_if_asked();
  select_model(options().model == ModelName::cosmo);
  configure_heap();
  catch_crashes();
  arrange_final_verdict();
  install_defined_allocation_hooks();
  run_start_hook();
  note(fmt::format("checking process {} with {}", process_id(),
                   counted(suppressions().rules().size(), "suppression")));
}

}  // namespace viewsan::rt
