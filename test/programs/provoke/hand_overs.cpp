// Correct programs in which every pair looks suspect. Pauses must make none of them report or hang.
// case: clean provoke runs=3 full
// expect: 0 confirmed
#include <atomic>
#include <barrier>
#include <condition_variable>
#include <deque>
#include <future>
#include <memory>
#include <semaphore>
#include <string>
#include <thread>
#include <vector>

constexpr int kMessages = 500;

static bool passes_through_a_queue() {
  std::mutex guard;
  std::condition_variable arrived;
  std::deque<std::shared_ptr<std::string>> queue;
  const std::jthread sender([&] {
    for (int i = 0; i < kMessages; ++i) {
      const auto message = std::make_shared<std::string>(40, 'x');
      const std::lock_guard lock(guard);
      queue.push_back(message);
      arrived.notify_one();
    }
  });
  std::size_t length = 0;
  for (int i = 0; i < kMessages; ++i) {
    std::unique_lock lock(guard);
    arrived.wait(lock, [&] { return !queue.empty(); });
    const auto message = std::move(queue.front());
    queue.pop_front();
    lock.unlock();
    length += message->size();
  }
  return length == 40 * kMessages;
}

static bool passes_through_a_slot() {
  std::binary_semaphore empty(1);
  std::atomic<bool> is_full = false;
  int slot = 0;
  int sum = 0;
  const std::jthread sender([&] {
    for (int i = 0; i < kMessages; ++i) {
      empty.acquire();
      slot = 1;
      is_full.store(true, std::memory_order_release);
    }
  });
  for (int i = 0; i < kMessages; ++i) {
    while (!is_full.exchange(false, std::memory_order_acquire)) std::this_thread::yield();
    sum += slot;
    empty.release();
  }
  return sum == kMessages;
}

static bool passes_through_a_barrier() {
  std::barrier phase(2);
  int cells[2] = {1, 1};
  const auto work = [&](int own) {
    for (int round = 0; round < 10; ++round) {
      const int other = cells[1 - own];
      phase.arrive_and_wait();
      cells[own] += other;
      phase.arrive_and_wait();
    }
  };
  std::jthread helper(work, 1);
  work(0);
  helper.join();
  return cells[0] == 1024 && cells[1] == 1024;
}

static bool passes_through_a_future() {
  std::promise<std::vector<int>> promise;
  std::future<std::vector<int>> future = promise.get_future();
  const std::jthread sender([&] { promise.set_value(std::vector(100, 7)); });
  return future.get().back() == 7;
}

int main() {
  return !(passes_through_a_queue() && passes_through_a_slot() && passes_through_a_barrier() &&
           passes_through_a_future());
}
