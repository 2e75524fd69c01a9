#include "arch/x86_64/vectors.hpp"

// glibc has asked the processor already, and asking again traps in a virtual machine.
#define _Bool bool
#include <sys/platform/x86.h>
#undef _Bool

namespace viewsan::rt::arch {

std::size_t usable_vector_sets() {
  if (!CPU_FEATURE_ACTIVE(AVX2)) return 1;
  return CPU_FEATURE_ACTIVE(AVX512F) ? 3 : 2;
}

}  // namespace viewsan::rt::arch
