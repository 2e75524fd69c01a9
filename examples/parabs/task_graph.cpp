// A task graph whose edges may be added while it runs. A vertex counts the predecessors that it
// waits for, and has a stack of successors that it closes when it has run.
// case: clean explore full leaks=strict
// case: data-race explore full -DMISTAKE=release_only_count
// case: livelock explore full -DMISTAKE=ignores_closing
#include <cassert>
#include <functional>

#include "pool.hpp"

class Vertex {
 public:
  explicit Vertex(std::function<void()> task) : task_(std::move(task)) {}

  // `next` must not have been started. This vertex may be running, or may have finished.
  void precede(Vertex& next) {
    next.awaited_.fetch_add(1, relaxed);
    Edge* edge = new Edge{&next, successors_.load(acquire)};
    while (edge->rest != &closed_ || mistake("ignores_closing")) {
      if (successors_.compare_exchange_weak(edge->rest, edge, release, acquire)) return;
    }
    delete edge;
    next.awaited_.fetch_sub(1, relaxed);
  }

  // It runs once its predecessors have. The last of them passes on what all of them did.
  void start(Pool::Context context) {
    if (awaited_.fetch_sub(1, unless("release_only_count", acq_rel, release)) != 1) return;
    context.submit([this](Pool::Context runner) { run(runner); });
  }

 private:
  struct Edge {
    Vertex* target;
    Edge* rest;
  };

  void run(Pool::Context context) {
    task_();
    for (Edge* edge = successors_.exchange(&closed_, acq_rel); edge != nullptr;) {
      edge->target->start(context);
      delete std::exchange(edge, edge->rest);
    }
  }

  static inline Edge closed_;

  std::function<void()> task_;
  std::atomic<int> awaited_ = 1;  // The extra one stands for the call of `start`.
  std::atomic<Edge*> successors_ = nullptr;
};

int main() {
  int left = 0, right = 0, sum = 0;
  std::atomic<bool> is_done = false;
  Vertex make_left([&] { left = 1; }), make_right([&] { right = 2; });
  Vertex add([&] {
    sum = left + right;
    is_done.store(true, release);
  });

  Pool pool;
  const Pool::Context context = pool.context();
  make_left.precede(add);
  make_left.start(context);
  make_right.start(context);
  make_right.precede(add);
  add.start(context);
  context.work_until([&] { return is_done.load(acquire); });
  assert(sum == 3);
}
