// The C++ library's ways to synchronise, many of which run inside its prebuilt code.
// case: clean leaks=strict
// case: data-race here env:BROKEN=1
// case: deadlock env:RUN=static_under_lock
// expect: Wait for the initialiser behind .*, which T1 runs
// case: clean leaks=strict full -stdlib=libc++
// case: data-race here env:BROKEN=1 full -stdlib=libc++
#include <condition_variable>
#include <filesystem>
#include <future>
#include <mutex>
#include <optional>
#include <shared_mutex>
#include <stdexcept>

#include "../support/scenario.h"

static std::optional<std::promise<int>> promise;
static std::future<int> future;
static std::shared_mutex shared;
static std::once_flag once;

static void make_promise() { future = promise.emplace().get_future(); }

static void fail_promise() { promise->set_exception(std::make_exception_ptr(std::range_error("x"))); }

static void catch_failure() {
  try {
    KEEP(future.get());
    abort();
  } catch (const std::range_error& error) {
    CHECK(*error.what() == 'x');
  }
}

static void fail_once() {
  try {
    std::call_once(once, [] { throw 1; });
  } catch (int) {
  }
}

static void use_static() {
  static const int value = sched_yield();
  KEEP(value);
}

static void use_static_that_throws() {
  try {
    static const int value = (sched_yield(), throw 1, 0);
    KEEP(value);
  } catch (int) {
  }
}

// clang-format off
ORDERING(value, make_promise(), promise->set_value(1), KEEP(future.get()))  // HERE
ORDERING(exception, make_promise(), fail_promise(), catch_failure())  // HERE
ORDERING(shared, , shared.lock(); shared.unlock(), shared.lock_shared(); shared.unlock_shared())  // HERE
ORDERING(once_that_throws, , fail_once(), std::call_once(once, sched_yield))  // HERE
ORDERING(guard, , use_static(), use_static())  // HERE
ORDERING(guard_that_throws, , use_static_that_throws(), use_static_that_throws())  // HERE
// clang-format on

static volatile int data;

SCENARIO(async) {
  promise.reset();
  std::future<void> done = std::async(std::launch::async, [] {
    wait_for_turn(1);
    data = 1;
  });
  if (broken) data = 2;  // HERE
  end_turn(), done.get();
  data = 3;
}

SCENARIO(condition) {
  std::mutex mutex;
  std::condition_variable changed;
  bool ready = false;
  std::unique_lock lock(mutex);
  std::thread producer([&] {
    data = 4;
    mutex.lock(), ready = true, mutex.unlock();
    changed.notify_one();
  });
  if (broken) data = 5;  // HERE
  changed.wait_for(lock, std::chrono::hours(1), [&] { return ready; });
  data = 6;
  lock.unlock();
  producer.join();
}

SCENARIO(thread_local_destructor) {
  struct Farewell {
    ~Farewell() { data = 8; }
  };
  std::thread thread([] { thread_local Farewell farewell; });
  if (broken) data = 9;  // HERE
  thread.join();
  data = 10;
}

SCENARIO(shared_owners) {
  for (int i = 0; i < 50; ++i) {
    auto owner = std::make_shared<int>(i);
    std::thread other([owner, weak = std::weak_ptr(owner)] { KEEP(*owner); });
    owner.reset();
    other.join();
  }
}

SCENARIO(value_at_thread_exit) {
  std::promise<int> later;
  std::future<int> value = later.get_future();
  std::thread thread([&] {
    later.set_value_at_thread_exit(1);
    data = 11, end_turn();
  });
  wait_for_turn(1);
  if (broken) data = 12;  // HERE
  data = value.get();
  thread.join();
}

SCENARIO(copies_of_a_filesystem_error) {
  std::optional<std::filesystem::filesystem_error> error;
  error.emplace("failed", "some/path", std::error_code());
  std::thread last_owner([copy = *error] { wait_for_turn(1); });
  CHECK(error->path1().native()[0] == 's' && *error->what() != 0);
  error.reset(), end_turn();
  last_owner.join();
}

static void use_static_that_locks() {
  static const bool value = (end_turn(), shared.lock(), shared.unlock(), true);
  KEEP(value);
}

ALONE(static_under_lock) {
  shared.lock();
  start(use_static_that_locks);
  wait_for_turn(1), use_static_that_locks();
}
