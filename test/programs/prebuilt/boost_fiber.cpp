// Boost.Fiber and Boost.Context. Each broken scenario races on the variable of its name.
//
// case: clean full -lboost_fiber -lboost_context
// case: data-race full -lboost_fiber -lboost_context env:BROKEN=1
// expect: race on 'data_mutex'
// expect: race on 'data_recursive'
// expect: race on 'data_channel'
// expect: race on 'data_future'
// expect: race on 'data_condition'
// expect: race on 'data_barrier'
// expect: race on 'data_migration'
// expect: race on 'data_context'
// expect: #0 suspend_and_write.*\n.*#1 run_context
#include "../support/scenario.h"

#include <boost/context/fiber.hpp>
#include <boost/fiber/algo/shared_work.hpp>
#include <boost/fiber/barrier.hpp>
#include <boost/fiber/buffered_channel.hpp>
#include <boost/fiber/future.hpp>
#include <boost/fiber/operations.hpp>
#include <boost/fiber/recursive_mutex.hpp>

namespace fibers = boost::fibers;

static fibers::mutex mutex;
static fibers::recursive_mutex recursive;

ORDERING(mutex, , std::lock_guard{mutex}, std::lock_guard{mutex})
ORDERING(recursive, , std::lock_guard{recursive}, (CHECK(recursive.try_lock()), recursive.unlock()))

// A fiber of this thread is waiting in `take` when a fiber of another comes to `give`.
#define WAITING(id, give, take)                \
  static volatile int data_##id;               \
  SCENARIO(id) {                               \
    fibers::fiber taker([] {                   \
      take;                                    \
      KEEP(data_##id);                         \
    });                                        \
    boost::this_fiber::yield();                \
    const pthread_t thread = start([] {        \
      fibers::fiber([] {                       \
        if (!broken) data_##id = 1;            \
        give;                                  \
        if (broken) data_##id = 1;             \
      }).join();                               \
    });                                        \
    taker.join();                              \
    join(thread);                              \
  }

static fibers::buffered_channel<int> channel(2);
static auto& promise = *new fibers::promise<int>;  // Its destructor would outlive the scheduler.
static fibers::condition_variable condition;
static fibers::barrier barrier(2);
static bool is_ready;

static void make_ready() {
  const std::lock_guard hold(mutex);
  is_ready = true;
  condition.notify_one();
}
static void await_ready() {
  std::unique_lock hold(mutex);
  condition.wait(hold, [] { return is_ready; });
}

WAITING(channel, channel.push(1), channel.value_pop())
WAITING(future, promise.set_value(1), promise.get_future().get())
WAITING(condition, make_ready(), await_ready())
WAITING(barrier, barrier.wait(), barrier.wait())

static volatile int data_migration;
SCENARIO(migration) {
  static std::atomic<int> unfinished = 8;
  const auto share_work = [] {
    fibers::use_scheduling_algorithm<fibers::algo::shared_work>();
    for (int i = 0; i < 4; ++i) {
      fibers::fiber([steps = std::vector<int>()]() mutable {
        for (int step = 0; step < 50; ++step) steps.push_back(step), boost::this_fiber::yield();
        unfinished.fetch_sub(1, std::memory_order_relaxed);
      }).detach();
    }
    if (broken) data_migration = 1;
    end_turn(), wait_for_turn(2);
    while (unfinished.load(std::memory_order_relaxed) != 0) boost::this_fiber::yield();
  };
  const pthread_t threads[] = {start(share_work), start(share_work)};
  for (const pthread_t thread : threads) join(thread);
}

// Each context has its own stack of calls.
static volatile int data_context;
[[gnu::noinline]] static void suspend_and_write(boost::context::fiber& caller) {
  caller = std::move(caller).resume();
  data_context = 1;
}
[[gnu::noinline]] static void resume(boost::context::fiber& context) {
  context = std::move(context).resume();
}
static void run_context() {
  boost::context::fiber context([](boost::context::fiber&& caller) {
    suspend_and_write(caller);
    return std::move(caller);
  });
  resume(context), resume(context);
}
SCENARIO(context) { unordered_if_broken([] { data_context = 2; }, run_context); }
