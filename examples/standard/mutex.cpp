// A mutex that makes no system call unless a thread has had to wait.
// case: clean explore leaks=strict
// case: deadlock explore -DMISTAKE=forgets_other_waiters
// case: data-race explore full -DMISTAKE=relaxed_unlock
#include <cassert>
#include <mutex>
#include <thread>

#include "../support/mistakes.hpp"

class Mutex {
 public:
  void lock() {
    int state = kFree;
    if (state_.compare_exchange_strong(state, kHeld, acquire, relaxed)) return;
    // A thread that has waited cannot tell whether others still do, and has to assume so.
    while (state_.exchange(kAwaited, acquire) != kFree) {
      state_.wait(kAwaited, relaxed);
      if (mistake("forgets_other_waiters")) return lock();
    }
  }

  void unlock() {
    if (state_.exchange(kFree, unless("relaxed_unlock", release)) == kAwaited) state_.notify_one();
  }

 private:
  static constexpr int kFree = 0, kHeld = 1, kAwaited = 2;

  std::atomic<int> state_ = kFree;
};

int main() {
  Mutex mutex;
  int count = 0;
  const auto add = [&] {
    const std::lock_guard guard(mutex);
    ++count;
  };
  std::thread first(add), second(add);
  add();
  first.join();
  second.join();
  assert(count == 3);
}
