// A work-stealing pool. Each thread has a deque of tasks, steals when its own is empty, and sleeps
// when all are. The thread that makes the pool takes part whenever it waits.
#pragma once

#include <memory>
#include <thread>

#include "../saturn/growing_deque.hpp"

// Sleeping takes two phases: announce it, look for work once more, and only then sleep.
class Waiters {
 public:
  void sleep_unless(auto has_work) {
    const unsigned seen = notifications_.load(acquire);
    sleepers_.fetch_add(1, relaxed);
    std::atomic_thread_fence(seq_cst);
    if (!has_work()) notifications_.wait(seen, relaxed);
    sleepers_.fetch_sub(1, relaxed);
  }

  // With the fence above: the sleeper sees the work, or this sees the sleeper.
  void notify() {
    std::atomic_thread_fence(unless("unfenced_notify", seq_cst, acq_rel));
    if (sleepers_.load(relaxed) == 0) return;
    notifications_.fetch_add(1, release);
    notifications_.notify_all();
  }

 private:
  std::atomic<unsigned> notifications_ = 0;
  std::atomic<int> sleepers_ = 0;
};

class Pool {
 public:
  // What one thread may do with the pool. A task is given that of the thread which runs it.
  struct Context {
    template <class Function>
    void submit(Function function) const {
      pool.deques_[self].push(new TaskOf<Function>(std::move(function)));
      pool.waiters_.notify();
    }

    void work_until(auto is_done) const {
      while (!is_done()) {
        if (!pool.run(self, pool.find(self))) std::this_thread::yield();
      }
    }

    Pool& pool;
    int self;
  };

  Pool() {
    for (int self = 1; self < kThreads; ++self) workers_[self] = std::thread(&Pool::work, this, self);
  }

  // Runs the tasks that are left.
  ~Pool() {
    is_closing_.store(true, relaxed);
    waiters_.notify();
    for (int self = 1; self < kThreads; ++self) workers_[self].join();
    while (run(0, find(0))) {}
  }

  Context context() { return {*this, 0}; }

 private:
  static constexpr int kThreads = 3;

  struct Task {
    virtual ~Task() = default;
    virtual void run(Context context) = 0;
  };

  template <class Function>
  struct TaskOf final : Task {
    explicit TaskOf(Function function) : function(std::move(function)) {}
    void run(Context context) override { function(context); }
    Function function;
  };

  std::unique_ptr<Task> find(int self) {
    std::optional<Task*> task = deques_[self].pop();
    for (int i = 1; i < kThreads && !task; ++i) task = deques_[(self + i) % kThreads].steal();
    return std::unique_ptr<Task>(task.value_or(nullptr));
  }

  bool run(int self, std::unique_ptr<Task> task) {
    if (task) task->run({*this, self});
    return task != nullptr;
  }

  void work(int self) {
    while (!is_closing_.load(relaxed)) {
      std::unique_ptr<Task> task = find(self);
      const auto has_work = [&] {
        return is_closing_.load(relaxed) || (!mistake("no_second_look") && (task = find(self)));
      };
      if (!task) waiters_.sleep_unless(has_work);
      run(self, std::move(task));
    }
  }

  GrowingDeque<Task*> deques_[kThreads];
  Waiters waiters_;
  std::atomic<bool> is_closing_ = false;
  std::thread workers_[kThreads];
};
