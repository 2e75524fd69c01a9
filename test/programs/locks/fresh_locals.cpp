// Two local mutexes owe nothing to those that an earlier call had at the same addresses, even before
// any thread has started.
// case: clean
// case: lock-order -DSTORAGE=static
#include <mutex>

#ifndef STORAGE
#define STORAGE
#endif

[[gnu::noinline]] void lock_both(bool flipped) {
  STORAGE std::mutex one, other;
  const std::lock_guard first(flipped ? other : one), second(flipped ? one : other);
}

int main() {
  lock_both(false);
  lock_both(true);
}
