#include "report/exit_status.hpp"

#include <atomic>

#include "base/options.hpp"

namespace viewsan::rt {
namespace {

// Which of the other tools would have made a report.
constinit std::atomic<bool> showed_leak = false;
constinit std::atomic<bool> showed_memory_error = false;
constinit std::atomic<bool> showed_other = false;

}  // namespace

void note_shown(Kind kind) {
  const bool is_memory_error = is_bad_access(kind) || kind == Kind::bad_free;
  (kind == Kind::leak ? showed_leak : is_memory_error ? showed_memory_error : showed_other) = true;
}

void forget_shown() { showed_leak = showed_memory_error = showed_other = false; }

int status_after_reports() {
  const Options& asked = options();
  // A report that another process found comes without its kind.
  int status = showed_other || !(showed_leak || showed_memory_error) ? asked.exitcode : 0;
  if (status == 0 && showed_memory_error) status = asked.memory_exitcode.value_or(asked.exitcode);
  if (status == 0 && showed_leak) status = asked.leak_exitcode.value_or(asked.exitcode);
  return status;
}

}  // namespace viewsan::rt
