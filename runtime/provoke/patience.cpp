#include "provoke/patience.hpp"

#include "base/tasks.hpp"
#include "checks/waits.hpp"
#include "provoke/clock.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt::provoke {
namespace {

// A thread whose wait is noted may have been woken already.
bool is_stuck(const Thread* thread) {
  const std::optional<Blocked> blocked = as_blocked(*thread);
  if (!blocked || !blocked->wait.is_private) return false;
  if (blocked->wait.spins) return true;
  const std::optional<TaskStatus> status = task_status(blocked->kernel_id);
  return status && status->is_asleep();
}

}  // namespace

bool is_standstill(Size paused) {
  const KeepErrno keep_errno;
  std::vector<Thread*> threads = live_threads();
  const Size running =
      std::erase_if(threads, [](const Thread* each) { return !is_waiting(*each); });
  return running <= paused && std::ranges::all_of(threads, is_stuck);
}

void Patience::begin_wait(Board& board, ThreadId thread, Key stack, u64 length_ms) {
  std::erase_if(waits_, [&](const Waiting& each) { return each.thread == thread; });
  if (board.poller(stack) == stack) return;
  waits_.push_back({thread, stack, Clock::now_ms() + length_ms, paused_ms_ + (length_ms / 4)});
}

void Patience::end_wait(Board& board, ThreadId thread) {
  const auto wait = std::ranges::find(waits_, thread, &Waiting::thread);
  if (wait == waits_.end()) return;
  if (Clock::now_ms() + 1 >= wait->ends_ms) board.poller(wait->stack) = wait->stack;
  waits_.erase(wait);
}

// A signal handler may have jumped out of a wait, which then never ends.
bool Patience::is_exhausted() const {
  return std::ranges::any_of(waits_, [&](const Waiting& each) {
    return paused_ms_ >= each.most_paused_ms && Clock::now_ms() <= each.ends_ms;
  });
}

}  // namespace viewsan::rt::provoke
