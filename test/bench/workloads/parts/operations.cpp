// usage: operations lock|acquire|read|first-reads THREADS
//
// Prints the processor time of one operation, in nanoseconds. All the threads have met before it is
// measured, so each knows of every other, and none ends until all are done.
#include <pthread.h>
#include <time.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <mutex>
#include <numeric>
#include <string_view>

#include "../workers.h"

struct alignas(64) Counter {
  std::mutex mutex;
  long value = 0;
};

struct alignas(64) Flag {
  std::atomic<long> value = 0;
};

std::array<Counter, 64> counters;
std::array<Flag, 64> flags;
std::array<int, 1024> table;
std::atomic<long> sink;

// Two running threads keep taking each other's locks.
long hand_over(std::uint32_t choice) {
  Counter& counter = counters[choice % counters.size()];
  std::lock_guard lock(counter.mutex);
  return ++counter.value;
}

// Now and then a flag is published anew, so that there is something to acquire.
long acquire(std::uint32_t choice) {
  Flag& flag = flags[choice % flags.size()];
  if (choice / flags.size() % 256 == 0) flag.value.store(choice, std::memory_order_release);
  return flag.value.load(std::memory_order_acquire);
}

long read_shared(std::uint32_t choice) { return table[choice % table.size()]; }

long processor_ns() {
  timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec * 1000000000 + now.tv_nsec;
}

template <long (*Operation)(std::uint32_t)>
double cost(int threads, long each) {
  pthread_barrier_t all;
  pthread_barrier_init(&all, nullptr, threads);
  std::atomic<long> total = 0;
  std::vector<std::thread> workers;
  for (int worker = 0; worker < threads; ++worker) {
    workers.emplace_back([&, worker, each] {
      Random random{static_cast<std::uint64_t>(worker)};
      pthread_barrier_wait(&all);
      const long start = processor_ns();
      long sum = 0;
      for (long i = 0; i < each; ++i) sum += Operation(random());
      total.fetch_add(processor_ns() - start, std::memory_order_relaxed);
      sink.store(sum, std::memory_order_relaxed);
      pthread_barrier_wait(&all);
    });
  }
  for (std::thread& worker : workers) worker.join();
  pthread_barrier_destroy(&all);
  return static_cast<double>(total) / (each * threads);
}

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  std::iota(table.begin(), table.end(), 0);
  const std::string_view kind = argv[1];
  const auto measure = kind == "lock"      ? cost<hand_over>
                       : kind == "acquire" ? cost<acquire>
                                           : cost<read_shared>;
  const int threads = std::atoi(argv[2]);
  const int fewest = kind == "read" ? 100000 : 5000;
  const int each = kind == "first-reads" ? fewest : std::max(2000000 / threads, fewest);
  std::printf("%f\n", measure(threads, each));
}
