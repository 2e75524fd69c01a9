// Where shadow memory lies. It has three levels:
//
//   granule   8 bytes   two cells, which instrumented code reads without a lock
//   line    256 bytes   a lock for all that changes, freed marks, `Extras`, and one pair of cells
//                       that stands for all 32 granules for as long as they are alike
//   region  64 KiB      whether any of its lines is in use, so that vast ranges are quick to forget
//
// Addresses are folded to 44 bits, which lets shadow memory lie wherever the kernel has room.
#pragma once

#include "base/lock.hpp"
#include "races/bias.hpp"
#include "races/extras.hpp"

namespace viewsan::rt {

struct Line {
  static constexpr u32 kLocked = 1;
  static constexpr u32 kUsed = 2;
  static constexpr u32 kExpanded = 4;  // The granules' cells hold, and `whole` is empty.
  static constexpr u32 kVersion = 8;   // The bits from here up count changes.

  std::atomic<u32> word;
  Granules freed;
  Extras* extras;
  Cells whole;
};

// A region in use also keeps the address bits that folding drops, to catch two that fold together.
enum class RegionState : u8 { unused, freed, used };

extern constinit Line* shadow_lines;

void init_shadow();
void prefer_huge_pages_with_shadow(Range range);
RegionState exchange_region(Address address, RegionState state);
RegionState region_state(Address address);

VIEWSAN_INLINE Cells* cells_at(Address address) {
  return pointer_to<Cells>(__viewsan_shadow +
                           ((address & contract::kGranuleAddressMask) * contract::kShadowScale));
}

VIEWSAN_INLINE Line& line_at(Address address) {
  return shadow_lines[(address & contract::kGranuleAddressMask) / kLineSize];
}

// Starts to fetch all that a check and the access after it need, so that their cache misses
// overlap.
VIEWSAN_INLINE void prefetch_for_check(Address address) {
  __builtin_prefetch(&line_at(address), 1);
  __builtin_prefetch(cells_at(address), 1);
  __builtin_prefetch(pointer_to(address));
}

class LockedLine {
 public:
  VIEWSAN_INLINE explicit LockedLine(Address address)
      : line_(line_at(address)),
        base_(round_down(address, kLineSize)),
        is_own_(Bias::enter(address)),
        word_(is_own_ ? line_.word.load(std::memory_order_relaxed) : lock(line_)) {}
  LockedLine(const LockedLine&) = delete;
  VIEWSAN_INLINE ~LockedLine() {
    line_.word.store(next_word(), std::memory_order_release);
    if (is_own_) Bias::leave();
  }

  Line* operator->() const { return &line_; }
  Address base() const { return base_; }
  bool is_expanded() const { return (word_ & Line::kExpanded) != 0; }

  // False when the line lies in a freed region.
  VIEWSAN_INLINE bool use() { return (word_ & Line::kUsed) != 0 || first_use(); }
  void mark_unused() { word_ &= ~Line::kUsed; }

  // For a change that no cached atomic load depends on.
  void keep_version() { step_ = 0; }
  u32 next_word() const { return word_ + step_; }

  Extras& extras() { return line_.extras != nullptr ? *line_.extras : make_extras(line_); }
  bool has_spill(Granules granules) const {
    return line_.extras != nullptr && (line_.extras->spill.granules() & granules) != 0;
  }
  // Ends the sync objects that a write or a free overlaps.
  VIEWSAN_INLINE void end_syncs(Range piece, bool annotations_too) {
    if (line_.extras == nullptr || (line_.extras->sync_granules & granules_of(piece)) == 0) return;
    line_.extras->end_syncs(piece, annotations_too);
  }
  void drop_empty_extras() {
    if (line_.extras != nullptr && line_.extras->empty()) delete_extras(line_);
  }

  VIEWSAN_INLINE Cells* expand() {
    Cells* cells = cells_at(base_);
    if (!is_expanded()) [[unlikely]] {
      spread_whole(line_, cells);
      word_ |= Line::kExpanded;
    }
    return cells;
  }

  // Requires that every cell is empty.
  void collapse() { word_ &= ~Line::kExpanded; }

  // Calls `change(cells, run)` once for each run of `granules` whose cells are alike.
  template <class Change>
  VIEWSAN_INLINE void change_cells(Granules granules, Change change) {
    const bool as_one = granules == kAllGranules && !is_expanded();
    Cells* cells = as_one ? &line_.whole : expand();
    while (granules != 0) {
      const int first = std::countr_zero(granules);
      const int limit = as_one ? 1 : first + std::countr_one(granules >> first);
      const Cells old{cells[first].write, cells[first].read};
      int end = first + 1;
      while (end < limit && cells[end] == old) ++end;
      Cells value = old;
      const Granules run = as_one ? granules : granules & ((u64{1} << end) - 1);
      [[clang::always_inline]] change(value, run);
      for (int i = first; i < end; ++i) cells[i] = {value.write, value.read};
      granules &= ~run;
    }
  }

 private:
  VIEWSAN_INLINE static u32 lock(Line& line) {
    const u32 word = line.word.exchange(Line::kLocked, std::memory_order_acquire);
    return word != Line::kLocked ? word : wait_for(line);
  }
  static u32 wait_for(Line& line);
  static Extras& make_extras(Line& line);
  static void delete_extras(Line& line);
  static void spread_whole(Line& line, Cells* cells);
  static bool claim_region(Address address);

  bool first_use() {
    if (!claim_region(base_)) return false;
    word_ |= Line::kUsed;
    return true;
  }

  Line& line_;
  Address base_;
  bool is_own_;
  u32 word_;
  u32 step_ = Line::kVersion;
};

}  // namespace viewsan::rt
