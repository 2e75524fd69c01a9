// The process's resource limits, where they stand in the runtime's way.
#pragma once

#include <sys/resource.h>

#include "base/types.hpp"

namespace viewsan::rt {

// What the runtime reserves, rounded up. Limits on address space and on data both count it.
inline constexpr Size kReservedTiB = 38;

// Raises the soft limits on address space and data to the hard ones. Returns whether either rose.
bool lift_memory_limits();

// Ends the run with advice. It needs no memory.
[[noreturn]] void out_of_memory(Size wanted, const char* purpose);

// After the program has set a limit. A soft one that leaves no room is lifted, and a hard one gets
// a warning.
void review_memory_limit(int resource);

// While it lives, descriptors can be opened past the soft limit, which the program may have
// reached.
class SpareDescriptors {
 public:
  SpareDescriptors();
  SpareDescriptors(const SpareDescriptors&) = delete;
  ~SpareDescriptors();

 private:
  rlimit before_;
};

}  // namespace viewsan::rt
