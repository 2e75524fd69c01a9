// A record packed into one word, which instrumented code can test.
#pragma once

#include <viewsan/contract.hpp>

#include "model/access.hpp"

namespace viewsan::rt {

// A cell has room for the low bits of an epoch only. The timeline knows the rest.
inline constexpr unsigned kCellEpochBits = 64 - contract::kTimeShift - kSlotBits;
inline constexpr Epoch kCellEpochCount = 1 << kCellEpochBits;
// A site from here on does not fit in a cell. Its accesses are exact all the same, but slower.
inline constexpr Site kCellSiteCount = contract::kSiteMask >> contract::kSiteShift;

// A cell without a site is no record. It still has a time, and lets its thread hit on its bytes.
class Cell {
 public:
  constexpr Cell() = default;
  constexpr explicit Cell(u64 bits) : bits_(bits) {}
  constexpr Cell(Time time, Site site, Bytes bytes)
      : bits_(u64{time.slot()} << kSlotShift |
              u64{static_cast<u32>(time.epoch()) % kCellEpochCount} << contract::kTimeShift |
              u64{site} << contract::kSiteShift | static_cast<Bytes>(~bytes)) {}

  // A cell in the slot that is never given out: it neither hits nor counts as seen, and its other
  // bits are free to hold something else.
  static constexpr Cell escape(u64 payload) { return Cell(kEscape | payload); }
  bool is_escape() const { return bits_ >= kEscape; }
  u64 payload() const { return bits_ & ~kEscape; }

  Slot slot() const { return bits_ >> kSlotShift; }
  Epoch low_epoch() const {
    return static_cast<Epoch>((bits_ >> contract::kTimeShift) % kCellEpochCount);
  }
  Site site() const { return (bits_ & contract::kSiteMask) >> contract::kSiteShift; }
  Bytes bytes() const { return ~bits_; }
  u64 bits() const { return bits_; }
  // What instrumented code compares cells with at this cell's time.
  u64 tag() const { return (bits_ & contract::kTimeMask) | contract::kSiteMask; }

  bool is_empty() const { return bits_ == 0; }
  bool has_site() const { return (bits_ & contract::kSiteMask) != 0; }
  // The bytes that it is a record of.
  Bytes recorded() const { return has_site() ? bytes() : 0; }
  bool has_time_of(Cell other) const { return (bits_ ^ other.bits_) >> contract::kTimeShift == 0; }
  bool has_site_of(Cell other) const { return ((bits_ ^ other.bits_) & contract::kSiteMask) == 0; }
  bool hits(u64 tag, Bytes wanted) const {
    return ((bits_ ^ tag) & (contract::kTimeMask | wanted)) == 0;
  }

  Cell with(Bytes more) const { return Cell(bits_ & ~u64{more}); }
  Cell less(Bytes gone) const { return Cell(bits_ | gone); }
  Cell with_only(Bytes bytes) const { return with(bytes).less(~bytes); }
  Cell with_site(Site site) const {
    return Cell((bits_ & ~contract::kSiteMask) | u64{site} << contract::kSiteShift);
  }
  constexpr bool operator==(const Cell&) const = default;

 private:
  static constexpr unsigned kSlotShift = 64 - kSlotBits;
  static constexpr u64 kEscape = u64{kSlotCount} << kSlotShift;

  u64 bits_ = 0;
};

// The latest write and the latest read of a granule.
struct Cells {
  Cell write;
  Cell read;

  // A thread that has written may read without a check. So the read cell also has the bytes that
  // the write cell has at the same time, and those are not reads.
  Cell real_read() const { return read.has_time_of(write) ? read.less(write.recorded()) : read; }
  const Cell& of(AccessKind kind) const { return writes(kind) ? write : read; }
  bool operator==(const Cells&) const = default;
};

static_assert(offsetof(Cells, write) == contract::kWriteCellOffset);
static_assert(offsetof(Cells, read) == contract::kReadCellOffset);
static_assert(sizeof(Cells) == contract::kGranuleSize * contract::kShadowScale);

}  // namespace viewsan::rt
