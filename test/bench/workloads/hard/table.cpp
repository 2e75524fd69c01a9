// Eight threads look up keys in one large read-only hash table: hardly a read finds its line cached.
#include <unordered_map>

#include "../workers.h"

int main(int argc, char** argv) {
  std::unordered_map<std::uint32_t, std::uint32_t> table;
  Random fill{1};
  while (table.size() < 250000) table[fill() % 500000] = fill();
  const int lookups = 600000 * scale(argc, argv);
  return print_sum_of_workers(8, [&](int worker) {
    Random random{static_cast<std::uint64_t>(worker)};
    std::uint64_t sum = 0;
    for (int i = 0; i < lookups; ++i) {
      if (auto found = table.find(random() % 500000); found != table.end()) sum += found->second;
    }
    return sum;
  });
}
