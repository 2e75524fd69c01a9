// The unit of a location's history, and its packed form that instrumented code reads.
#pragma once

#include <bit>

#include "base/vectors.hpp"
#include "model/access.hpp"
#include "model/time.hpp"
#include "races/sites.hpp"

namespace viewsan::rt {

using contract::kGranuleSize;
using Granules = u32;  // A set of the granules of one line.

inline constexpr Size kGranulesPerLine = 32;
inline constexpr Size kLineSize = kGranulesPerLine * kGranuleSize;
inline constexpr Bytes kAllBytes = 0xFF;
inline constexpr Granules kAllGranules = ~Granules{0};

// An access to some bytes of a granule.
struct Record {
  Time time;
  Site site;
  Bytes bytes;
  AccessKind kind;
};

// The same bytes of several granules of a line.
struct Patch {
  Granules granules;
  Bytes bytes;

  Size first_offset() const {
    return (std::countr_zero(granules) * kGranuleSize) + std::countr_zero(bytes);
  }
};

// A cell without a site is a mere cover: it lets its thread hit, and the records are elsewhere.
class Cell {
 public:
  constexpr Cell() = default;
  constexpr explicit Cell(u64 bits) : bits_(bits) {}
  constexpr Cell(Time time, Site site, Bytes bytes)
      : bits_(time.bits() << contract::kTimeShift | u64{site} << contract::kSiteShift |
              static_cast<Bytes>(~bytes)) {}

  Time time() const { return Time::from_bits(bits_ >> contract::kTimeShift); }
  Site site() const { return (bits_ & contract::kSiteMask) >> contract::kSiteShift; }
  Bytes bytes() const { return ~bits_; }
  bool is_record() const { return (bits_ & contract::kSiteMask) != 0; }
  u64 bits() const { return bits_; }
  Record record(AccessKind kind) const { return {time(), site(), bytes(), kind}; }

  Cell without(Bytes gone) const { return (bytes() & ~gone) == 0 ? Cell() : Cell(bits_ | gone); }
  // Likewise, but a cell that is left with no bytes keeps its time.
  Cell less(Bytes gone) const { return Cell(bits_ | gone); }
  // Whether it is a record of any of the bytes.
  bool records_any(u64 bytes) const { return (bits_ & bytes) != bytes && is_record(); }
  Cell with_only(Bytes bytes) const { return with(bytes).less(~bytes); }
  bool has_time_of(Cell other) const { return (bits_ ^ other.bits_) >> contract::kTimeShift == 0; }
  bool has_site_of(Cell other) const { return ((bits_ ^ other.bits_) & contract::kSiteMask) == 0; }
  Cell as_cover() const { return Cell(bits_ & ~contract::kSiteMask); }
  Cell with_site(Site site) const {
    return Cell(as_cover().bits_ | u64{site} << contract::kSiteShift);
  }
  Cell with(Bytes more) const { return Cell(bits_ & ~u64{more}); }
  bool hits(u64 tag, Bytes wanted) const {
    return ((bits_ ^ tag) & (contract::kTimeMask | wanted)) == 0;
  }
  constexpr bool operator==(const Cell&) const = default;

 private:
  u64 bits_ = 0;
};

// Stands for the cell that a write replaced, when there was no single one.
inline constexpr Cell kUnknownCell{~u64{0}};

// A write lets its thread read as well, so the read cell also covers the bytes that the write cell
// has at the same time. Those bytes of it are not reads.
struct Cells {
  Cell write;
  Cell read;

  Bytes written_at(Time time) const { return write.time() == time ? write.bytes() : 0; }
  Cell real_read() const { return read.without(written_at(read.time())); }
  const Cell& of(AccessKind kind) const { return writes(kind) ? write : read; }
  Pair pair() const { return {write.bits(), read.bits()}; }
  bool operator==(const Cells&) const = default;
};

static_assert(offsetof(Cells, write) == contract::kWriteCellOffset);
static_assert(offsetof(Cells, read) == contract::kReadCellOffset);
static_assert(sizeof(Cells) == kGranuleSize * contract::kShadowScale);
static_assert(kSlotBits + kEpochBits + contract::kTimeShift == 64);

inline unsigned granule_in_line(Address address) { return address % kLineSize / kGranuleSize; }
inline bool within_granule(Address address, Size size) {
  return (address % kGranuleSize) + size <= kGranuleSize;
}
inline bool is_in_one_line(Range range) { return (range.begin ^ (range.end - 1)) < kLineSize; }
inline Bytes bytes_of(Address address, Size size) {
  return size == kGranuleSize ? kAllBytes : ((1U << size) - 1) << address % kGranuleSize;
}

// Whether `test(address, bytes)` holds for each granule of a non-empty range, asked in order.
template <class Test>
VIEWSAN_INLINE bool all_granules(Range range, Test test) {
  const Address last = round_down(range.end - 1, kGranuleSize);
  Bytes bytes = kAllBytes << range.begin % kGranuleSize;
  for (Address granule = round_down(range.begin, kGranuleSize);; granule += kGranuleSize) {
    if (granule == last) bytes &= kAllBytes >> (-range.end % kGranuleSize);
    bool holds = false;
    [[clang::always_inline]] holds = test(granule, bytes);
    if (!holds || granule == last) return holds;
    bytes = kAllBytes;
  }
}

// The granules that a non-empty range within one line touches.
inline Granules granules_of(Range piece) {
  const Size first = piece.begin % kLineSize / kGranuleSize;
  const Size last = (piece.end - 1) % kLineSize / kGranuleSize;
  return kAllGranules << first & kAllGranules >> (kGranulesPerLine - 1 - last);
}

// The granules that a range within one line covers whole.
inline Granules whole_granules(Range piece) {
  const Range inner{round_up(piece.begin, kGranuleSize), round_down(piece.end, kGranuleSize)};
  return inner.empty() ? 0 : granules_of(inner);
}

// Splits a non-empty range within one line into at most three patches.
template <class Visit>
VIEWSAN_INLINE void for_each_patch(Range piece, Visit visit) {
  Granules granules = granules_of(piece);
  const Bytes head = kAllBytes << piece.begin % kGranuleSize;
  const Bytes tail = kAllBytes >> (kGranuleSize - 1 - (piece.end - 1) % kGranuleSize);
  while (granules != 0) {
    const Granules first = granules & -granules;
    const Granules last = std::bit_floor(granules_of(piece));
    Patch patch{granules, kAllBytes};
    if (granules == granules_of(piece) && (head != kAllBytes || first == last)) {
      patch = {first, first == last ? static_cast<Bytes>(head & tail) : head};
    } else if (tail != kAllBytes) {
      patch = granules == last ? Patch{last, tail} : Patch{granules & ~last, kAllBytes};
    }
    [[clang::always_inline]] visit(patch);
    granules &= ~patch.granules;
  }
}

}  // namespace viewsan::rt
