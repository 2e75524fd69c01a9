// Reads of a read-only page leave no record. They do from when the program makes it writable.
// case: data-race here
// case: clean -DORDERED
#include <sys/mman.h>

#include "turns.h"

alignas(4096) const long table[512] = {1};
const long* volatile hidden = table;

int main() {
  auto* entry = const_cast<volatile long*>(hidden);
  keep(*entry);
  if (mprotect(const_cast<long*>(hidden), sizeof table, PROT_READ | PROT_WRITE) != 0) return 2;
  std::jthread reader([&] {
    keep(*entry);  // HERE
    end_turn();
  });
  wait_for_turn(1);
  *entry = 2;  // HERE
}
