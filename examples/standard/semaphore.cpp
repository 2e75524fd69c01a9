// A counting semaphore. Its model blocks, so only scenarios in which every call can end are run.
// case: clean full leaks=strict
// case: deadlock full -DMISTAKE=wakes_only_from_zero
#include <viewsan/linearizability.hpp>

#include "../support/mistakes.hpp"

class Semaphore {
 public:
  void post() {
    const int before = permits_.fetch_add(1, release);
    // A second waiter may be asleep while the first has yet to take the permit that woke it.
    if (before == 0 || !mistake("wakes_only_from_zero")) permits_.notify_one();
  }

  bool try_wait() {
    int permits = permits_.load(relaxed);
    while (permits != 0 && !permits_.compare_exchange_weak(permits, permits - 1, acquire, relaxed)) {}
    return permits != 0;
  }

  void wait() {
    while (!try_wait()) permits_.wait(0, relaxed);
  }

 private:
  std::atomic<int> permits_ = 0;
};

struct Model {
  void post() { ++permits; }
  bool try_wait() { return permits != 0 && (--permits, true); }
  void wait(viewsan::Choice& choice) {
    if (!try_wait()) choice.block();
  }

  bool operator==(const Model&) const = default;

  int permits = 0;
};

int main() {
  viewsan::Specification<Semaphore, Model> semaphore;
  const auto post = semaphore.operation("post", &Semaphore::post, &Model::post);
  const auto wait = semaphore.operation("wait", &Semaphore::wait, &Model::wait);
  semaphore.operation("try_wait", &Semaphore::try_wait, &Model::try_wait);
  // A scenario can also be written out.
  const viewsan::Scenario two_sleepers{.threads = {{wait()}, {wait()}, {post(), post()}}};
  return semaphore.check_scenario(two_sleepers).passed() && semaphore.check().passed() ? 0 : 1;
}
