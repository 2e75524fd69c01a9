// What the workloads have in common.
#pragma once
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <vector>

// The first argument multiplies the work; it defaults to 1.
inline int scale(int argc, char** argv) { return argc > 1 ? std::atoi(argv[1]) : 1; }

struct Random {
  std::uint64_t state;
  std::uint32_t operator()() {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return static_cast<std::uint32_t>(state >> 33);
  }
};

// Runs work(index) on `count` threads and prints the sum of the results.
template <class Work>
int print_sum_of_workers(int count, Work work) {
  std::vector<std::uint64_t> results(count);
  std::vector<std::thread> threads;
  for (int i = 0; i < count; ++i) threads.emplace_back([&, i] { results[i] = work(i); });
  for (auto& thread : threads) thread.join();
  std::uint64_t sum = 0;
  for (auto result : results) sum += result;
  std::printf("%llu\n", static_cast<unsigned long long>(sum));
  return 0;
}
