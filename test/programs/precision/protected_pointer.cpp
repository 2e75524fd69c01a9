// The runtime may look at a pointer in the heap before the program does, but must not fault on one.
// A handler that jumped out of the runtime would leave the thread unchecked.
// case: data-race here
// case: clean -DORDERED
#include <sys/mman.h>

#include <csetjmp>
#include <csignal>
#include <cstdlib>

#include "turns.h"

sigjmp_buf recovery;
volatile long value;

int main() {
  void* page = std::aligned_alloc(4096, 4096);
  auto* pointer = static_cast<void* volatile*>(page);
  for (int i = 0; i < 8; ++i) {  // The page changes hands until it is shared.
    std::jthread([&] { *pointer = page; }).join();
    *pointer = page;
  }
  std::jthread writer([] {
    value = 1;  // HERE
    end_turn();
  });
  std::signal(SIGSEGV, [](int) { siglongjmp(recovery, 1); });
  if (mprotect(page, 4096, PROT_NONE) != 0) return 2;
  if (sigsetjmp(recovery, 1) == 0) keep(*pointer);
  wait_for_turn(1);
  keep(value);  // HERE
  mprotect(page, 4096, PROT_READ | PROT_WRITE);
  std::free(page);
}
