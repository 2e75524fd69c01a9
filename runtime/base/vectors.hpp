// The loops that gain from vector instructions, in one version for each of their widths.
#pragma once

#include <array>
#include <span>

#include "base/types.hpp"

namespace viewsan::rt {

// Sixteen bytes: the two cells of a granule.
using Pair = std::array<u64, 2>;

struct Raised {
  bool rose;        // Some value did.
  bool was_higher;  // Some value was above its fellow.
  bool operator==(const Raised&) const = default;
};

struct VectorCode {
  const char* name;
  // Raises each of `into` to its fellow in `from`.
  Raised (*raise)(std::int32_t* into, const std::int32_t* from, Size count);
  // How many of the first pairs equal `wanted` in the bits of `mask`.
  Size (*count_matching)(const Pair* pairs, Size count, Pair wanted, Pair mask);
  void (*fill)(Pair* pairs, Size count, Pair value);
};

// The versions that this processor can run: the scalar one first, and the widest last.
std::span<const VectorCode> usable_vector_code();

// The narrowest vectors until `choose_vector_code` has run.
extern VIEWSAN_LOCAL constinit VectorCode vector_code;
void choose_vector_code();

}  // namespace viewsan::rt
