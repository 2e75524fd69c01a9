// Plain accesses that are known to race, as steps.
#include <cstring>

#include "checks/kernel_buffers.hpp"
#include "checks/memory.hpp"
#include "explore/schedule/execution.hpp"

namespace viewsan::rt::explore {
namespace {

// A wild pointer should crash the program's own access.
u64 first_word_of(Range range) {
  u64 word = 0;
  range.end = std::min(range.end, range.begin + sizeof word);
  if (is_readable(range)) std::memcpy(&word, pointer_to(range.begin), range.size());
  return word;
}

}  // namespace

void run_access(Thread& thread, Range range, AccessKind kind, Origin origin) {
  Execution& run = execution();
  if (!run.racing_sites.contain(origin.code_address) || run.can_skip_step())
    return check_range(thread, range, kind, origin);
  const KeepErrno keep_errno;
  Step& step = run.take({.action = writes(kind) ? Action::write : Action::read,
                         .object = range,
                         .touch = writes(kind) ? kPrimitive : Touch{kReads | kNewest},
                         .effect = writes(kind) ? Effect::change : Effect::stated_later,
                         .origin = origin});
  step.value = first_word_of(range);
  if (!writes(kind)) run.scheduler.looked(run.self(), step.value);
  check_range(thread, range, kind, origin);
  thread.views.advance();  // Or the next access to these bytes would hit inline.
}

}  // namespace viewsan::rt::explore
