// Threads search one tree side by side. The last search of one of them, which repeats those before
// its release, is not ordered before the update.
// case: data-race here -O2
// case: clean -O2 -DORDERED
#include <vector>

#include "turns.h"

struct Node {
  int key;
  Node* children[2];
};

constexpr int kReaders = 6;
Node nodes[255];
std::atomic<int> released;

[[gnu::noinline]] const Node* find(int key) {
  const Node* node = nodes;
  while (node->key != key) node = node->children[key > node->key];  // HERE
  return node;
}

Node* build(Node*& next, int low, int high) {
  if (low > high) return nullptr;
  Node* node = next++;
  node->key = (low + high) / 2;
  node->children[0] = build(next, low, node->key - 1);
  node->children[1] = build(next, node->key + 1, high);
  return node;
}

int main() {
  Node* next = nodes;
  build(next, 1, 255);
  std::vector<std::thread> readers;
  for (int reader = 0; reader < kReaders; ++reader) {
    readers.emplace_back([reader] {
      wait_for_turn(reader);
      for (int i = 0; i < 1000; ++i) keep(find(1 + i % 255));
      released.fetch_add(1, std::memory_order_release);
      if (reader == 3) keep(find(255));
      turn.fetch_add(1, reader == 3 ? publish : std::memory_order_relaxed);
    });
  }
  wait_for_turn(kReaders);
  keep(released.load(std::memory_order_acquire));
  *static_cast<volatile int*>(&nodes[1].key) = 0;  // That last search did not pass here.
  *static_cast<volatile int*>(&nodes[254].key) = 256;  // HERE
  for (std::thread& reader : readers) reader.join();
}
