// The sizes of small heap chunks: every 16 bytes up to 256, and then four for each doubling.
#pragma once

#include <bit>

#include "base/types.hpp"

namespace viewsan::rt {

inline constexpr Size kHeapAlignment = 16;
inline constexpr Size kLargestSmallChunk = 64 * kKiB;

constexpr Size size_class_of(Size size) {
  if (size <= 256) return size == 0 ? 0 : (size - 1) / 16;
  const Size shift = std::bit_width(size - 1) - 3;
  return 16 + ((shift - 6) * 4) + ((size - 1) >> shift) - 4;
}

constexpr Size chunk_size_of(Size size_class) {
  if (size_class < 16) return (size_class + 1) * 16;
  return (5 + (size_class % 4)) << (6 + ((size_class - 16) / 4));
}

// The bytes after an object that may not be touched. They stand before its neighbour too.
constexpr Size red_zone_for(Size size) {
  if (size <= 96) return size <= 48 ? 16 : 32;
  if (size <= 4 * kKiB) return size <= 448 ? 64 : 128;
  return std::clamp<Size>(std::bit_floor(size / 16), 256, 2 * kKiB);
}

inline constexpr Size kSizeClasses = size_class_of(kLargestSmallChunk) + 1;

}  // namespace viewsan::rt
