#include "process/stragglers.hpp"

#include <ctime>

#include "base/options.hpp"
#include "base/tasks.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

constexpr u64 kRunningMs = 20;
constexpr long kNapUs = 500;

struct Sleeper {
  int kernel_id;
  u64 sleeps;
};

// Zero for a thread that has not started yet.
std::vector<int> other_threads(const Thread& self) {
  std::vector<int> ids;
  for (const Thread* thread : live_threads()) {
    if (thread != &self && !thread->is_fiber) ids.push_back(thread->kernel_id);
  }
  return ids;
}

bool is_running(int kernel_id) {
  if (kernel_id == 0) return true;
  const std::optional<TaskStatus> status = task_status(kernel_id);
  return status && !status->is_asleep() && !status->has_ended();
}

bool is_in_short_sleep(int kernel_id) {
  const std::optional<SystemCall> call = blocked_call(kernel_id);
  if (!call || (call->number != SYS_nanosleep && call->number != SYS_clock_nanosleep)) return false;
  const bool has_clock = call->number == SYS_clock_nanosleep;
  const Range request = Range::of(pointer_to(call->arguments[has_clock ? 2 : 0]), sizeof(timespec));
  if (mapped_prefix(request) != request) return false;
  const timespec end = *pointer_to<timespec>(request.begin);
  timespec start{};
  if (has_clock && (call->arguments[1] & TIMER_ABSTIME) != 0) {
    kernel(SYS_clock_gettime, call->arguments[0], &start);
  }
  const auto ms = [](timespec time) { return (1e3 * time.tv_sec) + (1e-6 * time.tv_nsec); };
  return ms(end) - ms(start) < options().exit_wait_ms;
}

bool sleeps_on(const Sleeper& sleeper) {
  const std::optional<TaskStatus> status = task_status(sleeper.kernel_id);
  return status && status->is_asleep() && status->sleeps == sleeper.sleeps;
}

template <class Condition>
void wait_while(u64 limit_ms, Condition condition) {
  for (const u64 start = monotonic_ms(); monotonic_ms() - start < limit_ms; sleep_us(kNapUs)) {
    const Section thread;
    if (!thread || !condition(*thread)) return;
  }
}

void let_threads_block() {
  wait_while(std::min<u64>(kRunningMs, options().exit_wait_ms), [](const Thread& self) {
    return std::ranges::any_of(other_threads(self), is_running);
  });
}

}  // namespace

void let_stragglers_run() {
  const KeepErrno keep_errno;
  let_threads_block();
  std::vector<Sleeper> sleepers;
  observe([&](const Thread& self) {
    for (const int id : other_threads(self)) {
      const std::optional<TaskStatus> status = task_status(id);
      if (status && is_in_short_sleep(id)) sleepers.push_back({id, status->sleeps});
    }
  });
  if (sleepers.empty()) return;
  wait_while(options().exit_wait_ms,
             [&](const Thread&) { return std::ranges::any_of(sleepers, sleeps_on); });
  observe([&](const Thread&) { std::exchange(sleepers, {}); });
  let_threads_block();
}

}  // namespace viewsan::rt
