// Resource limits that the program sets for itself.
#include "base/limits.hpp"

#include "intercept/rows.hpp"

namespace viewsan::rt {
namespace {

// A forked child mostly sets limits for the program that it is about to run. So they stay as they
// are there, until the runtime needs more memory.
void limit_set(int resource) {
  if (fork_depth == 0) observe([&](Thread&) { review_memory_limit(resource); });
}

}  // namespace

VIEWSAN_AFTER(setrlimit, int error, int resource, const rlimit* limit) {
  if (error != 0) return;
  call.reads(limit);
  limit_set(resource);
}
VIEWSAN_FORMS(setrlimit, setrlimit64)
VIEWSAN_SYSTEM_CALL(setrlimit, setrlimit)

VIEWSAN_AFTER(prlimit, int error, int process, int resource, const rlimit* limit, rlimit* old) {
  if (error != 0) return;
  call.reads(limit);
  call.writes(old);
  if (limit != nullptr && (process == 0 || process == process_id())) limit_set(resource);
}
VIEWSAN_FORMS(prlimit, prlimit64)
VIEWSAN_SYSTEM_CALL(prlimit, prlimit64)

}  // namespace viewsan::rt
