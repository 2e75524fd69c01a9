#include "threads/section.hpp"

#include <linux/membarrier.h>

#include <csignal>

#include "report/provoke_hook.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {

bool prepare_fences() {
  return kernel(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0) == 0;
}

void fence_all_threads() {
  if (kernel(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0) == 0) return;
  if (prepare_fences() && kernel(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0) == 0) return;
  sleep_us(1000);  // A sandbox refuses the call; store buffers drain far sooner than this.
}

constinit std::atomic<bool> world_is_stopping = false;
VIEWSAN_TLS std::atomic<u64> deferred_signals = 0;
constinit Lock outsider_lock;

// A handler that ran here would only wait in its turn, so `busy` may be idle meanwhile.
void wait_for_world(Thread& thread) {
  for (Backoff backoff; world_is_stopping;) {
    thread.busy = Thread::kIdle;
    while (world_is_stopping) backoff.wait();
    thread.busy = Thread::kInSection;
  }
}

void deliver_deferred_signals() {
  const u64 signals = deferred_signals.exchange(0);
  kernel(SYS_rt_sigprocmask, SIG_UNBLOCK, &signals, nullptr, sizeof signals);
}

constinit void (*renew_slots)(Thread& thread) = nullptr;

void end_epoch(Thread& thread) {
  retag(thread);
  if (renewal_is_due.load(std::memory_order_relaxed) && renewal_is_due.exchange(false))
      [[unlikely]] {
    renew_slots(thread);
  }
  if (provoke_hook != nullptr) [[unlikely]] {
    provoke_hook->epoch_ended(thread);
  }
}

void stop_world(Thread& self) {
  while (world_is_stopping.exchange(true)) wait_for_world(self);
  outsider_lock.lock();
  Gate::hold_all();
  const std::vector<Thread*> threads = live_threads();
  if (threads.size() > 1) fence_all_threads();
  for (const Thread* thread : threads) {
    for (Backoff backoff; thread != &self && thread->busy != Thread::kIdle;) backoff.wait();
  }
}

void resume_world() {
  Gate::let_go();
  outsider_lock.unlock();
  world_is_stopping = false;
}

}  // namespace viewsan::rt
