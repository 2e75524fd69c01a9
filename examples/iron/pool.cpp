// A pool that announces its blocks gets the heap's checks for each of them.
// case: clean
// case: use-after-free here -DREADS_LATE
// case: leak here leaks=strict -DKEEPS
// case: bad-free here -DFREES_TWICE
#include <viewsan/resources.hpp>

class Pool {
 public:
  long* take() {
    viewsan::pool_allocated(&blocks_[used_], sizeof(long));
    return &blocks_[used_++];
  }
  void give_back(long* block) { viewsan::pool_freed(block); }

 private:
  long blocks_[16] = {};
  int used_ = 0;
};

Pool pool;

int main() {
  long* block = pool.take();  // HERE
  *block = 0;
#ifndef KEEPS
  pool.give_back(block);
#endif
#ifdef FREES_TWICE
  pool.give_back(block);
#endif
#ifdef READS_LATE
  return static_cast<int>(*static_cast<volatile long*>(block));
#endif
}
