// A site that has been taking the shortcuts leaves them as soon as a watch begins, in any thread,
// or its thread ignores accesses.
// case: clean
// case: data-race here -DIGNORES=false
#include <cassert>
#include <viewsan/views.hpp>

#include "turns.h"

#ifndef IGNORES
#define IGNORES true
#endif

extern "C" void AnnotateIgnoreWritesBegin(const char*, int);
extern "C" void AnnotateIgnoreWritesEnd(const char*, int);

alignas(256) volatile long words[32];
std::atomic<int> stage;

[[gnu::noinline]] void set(int index, long value) {
  words[index] = value;  // HERE
}

void warm_up() {
  for (int i = 0; i < 8; ++i) set(i, i);
}

void await(int wanted) {
  while (stage.load() < wanted) std::this_thread::yield();
}

int main() {
  std::jthread writer([] {
    warm_up();
    ++stage;
    await(2);
    set(9, 4);  // Takes the region back from the watcher.
    set(10, 5);
    ++stage;
    await(4);
    warm_up();
    if (IGNORES) AnnotateIgnoreWritesBegin("", 0);
    set(20, 6);
    if (IGNORES) AnnotateIgnoreWritesEnd("", 0);
    end_turn();
  });
  await(1);
  {
    const viewsan::Watch watch(words[10]);
    ++stage;
    await(3);
    assert(watch.history().size() == 2);
  }
  ++stage;
  wait_for_turn(1);
  keep(words[20]);  // HERE
}
