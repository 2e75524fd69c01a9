// Two threads check for room and then take it. Only one schedule lets both pass the check.
// case: clean explore -DRESERVE_FIRST
// case: out-of-bounds here explore
#include <pthread.h>

#include <atomic>

struct Shelf {
  std::atomic<int> used{0};
  int* places;
};

static void* put(void* argument) {
  Shelf& shelf = *static_cast<Shelf*>(argument);
#ifdef RESERVE_FIRST
  if (const int place = shelf.used++; place < 1) shelf.places[place] = 1;
#else
  if (shelf.used < 1) shelf.places[shelf.used++] = 1;  // HERE
#endif
  return nullptr;
}

int main() {
  int places[1];
  Shelf shelf{.places = places};
  pthread_t other;
  pthread_create(&other, nullptr, put, &shelf);
  put(&shelf);
  pthread_join(other, nullptr);
}
