// usage: cuckoo OPERATIONS
//
// Four threads insert, update, erase and look up in one growing libcuckoo table. Each changes only
// its own keys and looks up everyone's, so the final contents are the same in every run.
#include <libcuckoo/cuckoohash_map.hh>

#include "../workers.h"

int main(int, char** argv) {
  constexpr int threads = 4, keys_each = 100000;
  const int operations = std::atoi(argv[1]);
  libcuckoo::cuckoohash_map<std::uint64_t, std::uint64_t> table(1 << 18);
  // libcuckoo 0.3.1 adds locks as a small table grows, which races with their users and can crash.
  // A table that has been large keeps them all.
  table.reserve(1024);
  const auto key_of = [](std::uint64_t number) { return number * 0x9e3779b97f4a7c15u >> 8; };

  print_sum_of_workers(threads, [&](int thread) {
    Random random{static_cast<std::uint64_t>(thread)};
    std::uint64_t erased = 0;
    for (int i = 0; i < operations; ++i) {
      const std::uint64_t own = key_of(random() % keys_each * threads + thread);
      const int choice = random() % 10;
      std::uint64_t value;
      if (choice < 3) table.upsert(own, [](std::uint64_t& count) { ++count; }, 1);
      else if (choice < 4) erased += table.erase(own);
      else table.find(key_of(random() % (keys_each * threads)), value);
    }
    return erased;
  });

  std::uint64_t sum = 0;
  for (const auto& [key, count] : table.lock_table()) sum += key * count;
  std::printf("%llu\n", static_cast<unsigned long long>(sum));
}
