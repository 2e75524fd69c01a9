// The standard library's threads under exploration, as a whole program and inside one process.
// case: clean explore runs=300
// case: clean env:INSIDE=1
// case: clean explore env:INSIDE=1
// expect: calls viewsan::explore itself
// case: leak explore env:RUN=loser_frees env:BROKEN=1
// case: leak env:INSIDE=1 env:RUN=loser_frees env:BROKEN=1
// case: use-after-free|data-race explore env:RUN=last_owner_frees env:BROKEN=1
// case: crash explore env:RUN=address_comes_back env:BROKEN=1
// expect: reuses the block freed in step
// case: crash env:INSIDE=1 env:RUN=address_comes_back env:BROKEN=1
// expect: ^viewsan replay v1-
// case: livelock explore env:RUN=spin_ends env:BROKEN=1
// case: livelock env:INSIDE=1 env:RUN=spin_ends env:BROKEN=1
// case: deadlock env:INSIDE=1 env:RUN=atomic_wait_is_woken env:BROKEN=1
#include "../support/scenario.h"

#include <atomic>
#include <barrier>
#include <future>
#include <memory>
#include <shared_mutex>
#include <thread>
#include <viewsan/explore.hpp>

#define EXPLORED(id)                                           \
  static void id();                                            \
  SCENARIO(id) {                                               \
    if (getenv("INSIDE") == nullptr) return id();              \
    CHECK(viewsan::explore(id, {.runs = 500}).passed() != broken); \
  }                                                            \
  static void id()

template <class Body>
void twice(Body body) {
  const std::jthread first(body), second(body);
}

static std::atomic<int> destroyed;
struct Local {
  int uses = 0;
  ~Local() { ++destroyed; }
};
static thread_local Local local;

EXPLORED(thread_locals_are_fresh) {
  destroyed = 0;
  twice([] {
    errno = 0;
    std::this_thread::yield();
    CHECK(++local.uses == 1 && errno == 0);
    errno = EINVAL;
  });
  CHECK(destroyed == 2);
}

EXPLORED(exceptions_stay_with_their_thread) {
  std::atomic<int> next = 0;
  twice([&] {
    const int own = ++next;
    try {
      try {
        throw own;
      } catch (...) {
        std::this_thread::yield();
        throw;
      }
    } catch (int caught) {
      CHECK(caught == own);
    }
  });
}

EXPLORED(futures_deliver) {
  std::promise<int> promise;
  auto sum = std::async(std::launch::async, [&, part = promise.get_future()]() mutable { return part.get() + 1; });
  promise.set_value(2);
  CHECK(sum.get() == 3);
}

EXPLORED(initialisers_run_once) {
  std::once_flag once;
  int runs = 0;
  twice([&] {
    static const int fixed = (std::this_thread::yield(), getpid());
    std::call_once(once, [&] { std::this_thread::yield(), ++runs; });
    CHECK(runs == 1 && fixed != 0);
  });
}

EXPLORED(readers_and_writers) {
  std::shared_mutex mutex;
  std::barrier<> meeting(2);
  int count = 0;
  twice([&] {
    mutex.lock(), ++count, mutex.unlock();
    meeting.arrive_and_wait();
    const std::shared_lock guard(mutex);
    CHECK(count == 2);
  });
}

EXPLORED(atomic_wait_is_woken) {
  std::atomic<int> flag = 0;
  const std::jthread waiter([&] { flag.wait(0); });
  flag = 1;
  if (!broken) flag.notify_one();
}

EXPLORED(spin_ends) {
  std::atomic<int> flag = 0;
  const std::jthread spinner([&] {
    while (flag.load(std::memory_order_relaxed) != 1) continue;
  });
  flag.store(1, std::memory_order_relaxed);
  if (broken) flag.store(2, std::memory_order_relaxed);
}

EXPLORED(loser_frees) {
  std::atomic<int*> shared = nullptr;
  twice([&] {
    int* none = shared;
    if (none != nullptr) return;
    int* own = new int;
    if (!shared.compare_exchange_strong(none, own) && !broken) delete own;
  });
  delete shared.load();
}

EXPLORED(last_owner_frees) {
  auto* owners = new std::atomic<int>(2);
  twice([&] {
    const bool is_last = --*owners == 0;
    if (broken ? *owners == 0 : is_last) delete owners;
  });
}

EXPLORED(address_comes_back) {
  int* const first = new int(1);
  std::atomic<int*> shared = first;
  std::thread([&] {
    delete shared.exchange(nullptr);
    shared = new int(2);
  }).join();
  CHECK(!broken || shared != first);
  delete shared.load();
}
