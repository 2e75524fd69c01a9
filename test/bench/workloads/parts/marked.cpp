// usage: marked OPERATION
//
// Sets the scene for an operation, and repeats it between two marks for single_step.cpp. It prints
// the number of repeats. An unmarked rehearsal, on other memory, gets rid of what is only done once.
#include <pthread.h>

#include <atomic>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <string_view>
#include <thread>

// A step can take 20 microseconds, so the long operations are repeated less.
constexpr unsigned kWords = 256, kLongRepeats = 32;
constexpr unsigned kSyncVariables = 16;

struct alignas(4096) Scene {
  volatile std::uint64_t words[kWords];
  std::atomic<long> atomics[kSyncVariables];
  pthread_mutex_t mutexes[kSyncVariables];
};

Scene rehearsal, performance;
bool marking = false;
std::atomic<int> released;

// The order is scattered, so that no compiler can check the loop as one range.
template <unsigned kCount = kWords, class Operation>
void repeat(Operation operation) {
#pragma clang loop unroll(disable)
  for (unsigned i = 0; i < kCount; ++i) operation(i * 37 % kCount);
}

template <unsigned kCount = kWords, class Operation>
[[gnu::noinline]] void count(Operation operation) {
  const bool marks = marking;
  if (marks) __builtin_debugtrap();
  repeat<kCount>(operation);
  if (marks) __builtin_debugtrap();
  if (marks) std::printf("%u repeats\n", kCount);
}

auto reads(Scene& s) { return [&s](unsigned i) { [[maybe_unused]] auto value = s.words[i]; }; }
auto writes(Scene& s) { return [&s](unsigned i) { s.words[i] = i; }; }
auto byte_writes(Scene& s) {
  return [&s](unsigned i) { *reinterpret_cast<volatile char*>(&s.words[i]) = 1; };
}
void release() { released.store(1, std::memory_order_release); }

// Another thread, which does its work at once and then stays alive. Its creator does not see the work.
class Bystander {
 public:
  template <class Work>
  explicit Bystander(Work work) {
    pthread_barrier_init(&end_, nullptr, 2);
    thread_ = std::thread([this, work] {
      work();
      done_.store(true, std::memory_order_relaxed);
      pthread_barrier_wait(&end_);
    });
    while (!done_.load(std::memory_order_relaxed)) std::this_thread::yield();
  }

  ~Bystander() {
    pthread_barrier_wait(&end_);
    thread_.join();
    pthread_barrier_destroy(&end_);
  }

 private:
  std::atomic<bool> done_ = false;
  pthread_barrier_t end_;
  std::thread thread_;
};

// Another thread has used each sync variable before, and so has this one since.
template <class Operation>
void count_on_sync_variables(Scene& s, Operation operation) {
  std::thread([&] {
    for (auto& atomic : s.atomics) atomic.store(1, std::memory_order_release);
    for (auto& mutex : s.mutexes) pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex);
  }).join();
  const auto on_one = [=](unsigned i) { operation(i % kSyncVariables); };
  repeat(on_one);
  count<kLongRepeats>(on_one);
}

const std::map<std::string_view, void (*)(Scene&)> operations = {
    {"read-hit", [](Scene& s) { repeat(reads(s)), count(reads(s)); }},
    {"write-hit", [](Scene& s) { repeat(writes(s)), count(writes(s)); }},
    {"own-read", [](Scene& s) { repeat(writes(s)), release(), count(reads(s)); }},
    {"own-write", [](Scene& s) { repeat(writes(s)), release(), count(writes(s)); }},
    {"first-write", [](Scene& s) { count(writes(s)); }},
    {"part", [](Scene& s) { repeat(writes(s)), release(), count(byte_writes(s)); }},
    {"handed-over", [](Scene& s) {
       std::thread([&] { repeat(writes(s)); }).join();
       count(writes(s));
     }},
    {"shared-read", [](Scene& s) {
       repeat(writes(s));
       const auto read_all = [&] { repeat(reads(s)); };
       const Bystander first(read_all), second(read_all);
       read_all(), release(), count(reads(s));
     }},
    {"relaxed-load", [](Scene& s) {
       count_on_sync_variables(s, [&s](unsigned i) { (void)s.atomics[i].load(std::memory_order_relaxed); });
     }},
    {"acquire-load", [](Scene& s) {
       count_on_sync_variables(s, [&s](unsigned i) { (void)s.atomics[i].load(std::memory_order_acquire); });
     }},
    {"release-store", [](Scene& s) {
       count_on_sync_variables(s, [&s](unsigned i) { s.atomics[i].store(i, std::memory_order_release); });
     }},
    {"update", [](Scene& s) {
       count_on_sync_variables(s, [&s](unsigned i) { s.atomics[i].fetch_add(1, std::memory_order_acq_rel); });
     }},
    {"lock", [](Scene& s) {
       count_on_sync_variables(s, [&s](unsigned i) {
         pthread_mutex_lock(&s.mutexes[i]), pthread_mutex_unlock(&s.mutexes[i]);
       });
     }},
    {"malloc", [](Scene&) {
       count<kLongRepeats>([](unsigned) {
         void* allocated = std::malloc(32);
         asm volatile("" : "+r"(allocated));  // Or the compiler removes the pair.
         std::free(allocated);
       });
     }},
};

int main(int, char** argv) {
  // No tool may take the short cuts of a program with one thread.
  const Bystander idle([] {});
  operations.at(argv[1])(rehearsal);
  marking = true;
  operations.at(argv[1])(performance);
}
