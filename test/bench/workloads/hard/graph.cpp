// Four threads search one read-only graph breadth first: short shared lists, in no order.
#include "../workers.h"

int main(int argc, char** argv) {
  constexpr int kNodes = 100000;
  std::vector<std::vector<int>> edges(kNodes);
  Random random{1};
  for (auto& targets : edges) {
    for (int left = random() % 12; left >= 0; --left) targets.push_back(random() % kNodes);
  }
  const int searches = 10 * scale(argc, argv);
  return print_sum_of_workers(4, [&](int worker) {
    std::uint64_t sum = 0;
    for (int i = 0; i < searches; ++i) {
      std::vector<int> distance(kNodes, -1);
      std::vector<int> queue{worker * 1000 + i};
      distance[queue[0]] = 0;
      for (std::size_t next = 0; next < queue.size(); ++next) {
        for (const int target : edges[queue[next]]) {
          if (distance[target] >= 0) continue;
          sum += distance[target] = distance[queue[next]] + 1;
          queue.push_back(target);
        }
      }
    }
    return sum;
  });
}
