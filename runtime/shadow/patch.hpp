// The units of shadow memory, and sets of bytes within one block.
#pragma once

#include <bit>

#include "base/assert.hpp"
#include "model/cell.hpp"

namespace viewsan::rt {

using contract::kGranuleSize;
inline constexpr Size kBlockSize = Size{1} << contract::kBlockShift;
inline constexpr Size kRegionSize = 64 * kKiB;
inline constexpr Size kGranulesPerBlock = kBlockSize / kGranuleSize;

using Granules = u32;  // A set of the granules of one block.
inline constexpr Granules kAllGranules = ~Granules{0};

// The same bytes of several granules of a block.
struct Patch {
  Granules granules;
  Bytes bytes;

  Size first_offset() const {
    return (std::countr_zero(granules) * kGranuleSize) + std::countr_zero(bytes);
  }
};

inline unsigned granule_index(Address address) { return address % kBlockSize / kGranuleSize; }
inline Granules granule_bit(unsigned index) { return Granules{1} << index; }

inline bool within_granule(Address address, Size size) {
  return size <= kGranuleSize && address % kGranuleSize <= kGranuleSize - size;
}
// A *piece* is a range that is not empty and lies within one block.
inline bool is_piece(Range range) {
  return !range.empty() && (range.begin ^ (range.end - 1)) < kBlockSize;
}
inline Range first_piece(Range range) {
  return {range.begin, std::min(round_down(range.begin, kBlockSize) + kBlockSize, range.end)};
}

// For an access within a granule.
inline Bytes bytes_of(Address address, Size size) {
  return size == kGranuleSize ? kAllBytes : ((1U << size) - 1) << address % kGranuleSize;
}
// The bytes of a range in its first granule, had it no end, and in its last, had it no beginning.
inline Bytes head_bytes(Range range) { return kAllBytes << range.begin % kGranuleSize; }
inline Bytes tail_bytes(Range range) { return kAllBytes >> (-range.end % kGranuleSize); }

inline Granules granules_of(Range piece) {
  return kAllGranules << granule_index(piece.begin) &
         kAllGranules >> (kGranulesPerBlock - 1 - granule_index(piece.end - 1));
}

template <class Visit>
VIEWSAN_INLINE void for_each_bit(u32 bits, Visit visit) {
  for (; bits != 0; bits &= bits - 1) {
    [[clang::always_inline]] visit(static_cast<unsigned>(std::countr_zero(bits)));
  }
}

// Whether `test(address, bytes)` holds for each granule of a non-empty range, asked in order.
template <class Test>
VIEWSAN_INLINE bool all_granules(Range range, Test test) {
  const Address last = round_down(range.end - 1, kGranuleSize);
  Bytes bytes = head_bytes(range);
  for (Address granule = round_down(range.begin, kGranuleSize);; granule += kGranuleSize) {
    if (granule == last) bytes &= tail_bytes(range);
    bool holds = false;
    [[clang::always_inline]] holds = test(granule, bytes);
    if (!holds || granule == last) return holds;
    bytes = kAllBytes;
  }
}

// Splits a piece into at most three patches, in the order of their addresses.
template <class Visit>
VIEWSAN_INLINE void for_each_patch(Range piece, Visit visit) {
  const Granules first = granule_bit(granule_index(piece.begin));
  const Granules last = granule_bit(granule_index(piece.end - 1));
  for (Granules left = granules_of(piece); left != 0;) {
    Patch patch{left, kAllBytes};
    if (first == last) {
      patch.bytes = head_bytes(piece) & tail_bytes(piece);
    } else if ((left & first) != 0 && head_bytes(piece) != kAllBytes) {
      patch = {first, head_bytes(piece)};
    } else if (tail_bytes(piece) != kAllBytes) {
      patch = left == last ? Patch{last, tail_bytes(piece)} : Patch{left & ~last, kAllBytes};
    }
    [[clang::always_inline]] visit(patch);
    left &= ~patch.granules;
  }
}

}  // namespace viewsan::rt
