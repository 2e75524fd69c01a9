// A lock that is dropped too early, among hundreds of tasks. The table has at most 40 rows, marks
// the culprit, and names lines and variables of this file.
// case: clean explore runs=5
// case: crash explore env:RUN=deposits_add_up env:BROKEN=1
// expect: Schedule of \d{4} steps
// expect: unlock 'account.mutex' +\S*thread_pool.cpp:\d+ +<- culprit: preempted until step
// reject: Schedule of .*\n(.*\n){41,}SUMMARY
// reject: ^ +\d+ +(T\d+|main): .*(0x|/include/)
// case: data-race explore env:RUN=audits_are_counted env:BROKEN=1
// expect: unlock 'account.mutex' +\S*thread_pool.cpp:\d+ +<- culprit: comes before the write
// expect: write 'account.audits' .*<- races with step
// reject: Schedule of .*\n(.*\n){41,}SUMMARY
// case: crash explore env:RUN=deposits_add_up env:BROKEN=1 full_schedule=1
// expect: Schedule of \d{4} steps:\n( +\d+ .*\n){1000}
#include "../support/scenario.h"

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

constexpr int kTasks = 300;

class Pool {
 public:
  Pool() {
    for (int i = 0; i < 4; ++i) workers_.emplace_back([this] { work(); });
  }
  ~Pool() {
    for (size_t i = 0; i < workers_.size(); ++i) submit(nullptr);
    for (std::thread& worker : workers_) worker.join();
  }

  void submit(std::function<void()> task) {
    const std::lock_guard guard(mutex_);
    tasks_.push_back(std::move(task));
    has_tasks_.notify_one();
  }

 private:
  void work() {
    for (;;) {
      std::unique_lock guard(mutex_);
      has_tasks_.wait(guard, [&] { return !tasks_.empty(); });
      const std::function<void()> task = std::move(tasks_.front());
      tasks_.pop_front();
      guard.unlock();
      if (!task) return;
      task();
    }
  }

  std::mutex mutex_;
  std::condition_variable has_tasks_;
  std::deque<std::function<void()>> tasks_;
  std::vector<std::thread> workers_;
};

struct Account {
  std::mutex mutex;
  int balance = 0;
  int audits = 0;
};

static void deposit(Account& account) {
  std::unique_lock guard(account.mutex);
  const int balance = account.balance;
  if (broken) {
    guard.unlock();
    guard.lock();
  }
  account.balance = balance + 1;
}

static void audit(Account& account) {
  std::unique_lock guard(account.mutex);
  if (broken) guard.unlock();
  ++account.audits;
}

static void run_tasks(Account& account, void (*task)(Account&)) {
  Pool pool;
  for (int i = 0; i < kTasks; ++i) pool.submit([&account, task] { task(account); });
}

SCENARIO(deposits_add_up) {
  Account account;
  run_tasks(account, deposit);
  CHECK(account.balance == kTasks);
}

SCENARIO(audits_are_counted) {
  Account account;
  run_tasks(account, audit);
}
