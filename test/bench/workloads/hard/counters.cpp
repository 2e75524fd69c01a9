// Four threads count into 50,000 relaxed atomics.
#include <array>
#include <atomic>

#include "../workers.h"

std::array<std::atomic<unsigned>, 50000> bins;

int main(int argc, char** argv) {
  const int samples = 3000000 * scale(argc, argv);
  return print_sum_of_workers(4, [&](int worker) {
    Random random{static_cast<std::uint64_t>(worker)};
    for (int i = 0; i < samples; ++i) {
      bins[random() % bins.size()].fetch_add(1, std::memory_order_relaxed);
    }
    return samples;
  });
}
