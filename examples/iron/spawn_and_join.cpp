// Parallel composition: each side gives its result to the parent, which must join both and free it.
// case: clean
// case: leak here -DDROPS_RESULT
#include <thread>
#include <viewsan/resources.hpp>

int main() {
  const viewsan::LeakScope scope;
  int* left = nullptr;
  int* right = nullptr;
  {
    const std::jthread one([&] { left = new int(1); });
    const std::jthread other([&] { right = new int(2); });  // HERE
  }
  delete left;
#ifndef DROPS_RESULT
  delete right;
#endif
}
