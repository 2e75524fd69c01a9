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
#include "races/leftovers.hpp"

namespace viewsan::rt {

struct Line {
  static constexpr u32 kLocked = kLockedWord;
  static constexpr u32 kUsed = 2;
  static constexpr u32 kExpanded = 4;  // The granules' cells hold, and `annex` replaces `whole`.
  static constexpr u32 kVersion = 8;   // The bits from here up count changes.

  std::atomic<u32> word;
  Granules freed;
  Granules crowded;  // At least those with anything in the extras.
  u32 extras;        // Their number in the pool, while there are any.
  union {
    Cells whole;
    Annex annex;
  };
};

// A region in use also keeps the address bits that folding drops, to catch two that fold together.
enum class RegionState : u8 { unused, freed, used };

extern VIEWSAN_LOCAL constinit Address shadow_cells;  // `__viewsan_shadow`, a load nearer.
extern VIEWSAN_LOCAL constinit Line* shadow_lines;

void init_shadow();
void prefer_huge_pages_with_shadow(Range range);
// Below this size, pages are likely to be needed again before giving them back would pay.
inline constexpr Size kDiscardThreshold = 2 * kMiB;
// Gives back the pages of a large range's cells, which must be empty.
void discard_cells(Range range);
RegionState exchange_region(Address address, RegionState state);
RegionState region_state(Address address);

inline constexpr Size kBytesPerCacheLineOfCells = 64 / contract::kShadowScale;

VIEWSAN_INLINE Cells* cells_at(Address address) {
  return pointer_to<Cells>(shadow_cells + (folded(address) * contract::kShadowScale));
}

VIEWSAN_INLINE Line& line_at(Address address) { return shadow_lines[folded(address) / kLineSize]; }

// Below this many granules, a call of vector code costs more than it saves.
inline constexpr Size kFewestForVectors = 6;

// How many of the first cells equal `value`.
VIEWSAN_INLINE Size count_alike(const Cells* cells, Size count, Cells value) {
  if (count >= kFewestForVectors && cells[0] == value) {
    return vector_code.count_matching(reinterpret_cast<const Pair*>(cells), count, value.pair(),
                                      {~u64{0}, ~u64{0}});
  }
  Size alike = 0;
  while (alike < count && cells[alike] == value) ++alike;
  return alike;
}

VIEWSAN_INLINE void fill_cells(Cells* cells, Size count, Cells value) {
  if (count >= kFewestForVectors) {
    return vector_code.fill(reinterpret_cast<Pair*>(cells), count, value.pair());
  }
  for (Size i = 0; i < count; ++i) cells[i] = {value.write, value.read};
}

class LockedLine {
 public:
  VIEWSAN_INLINE explicit LockedLine(Address address)
      : line_(line_at(address)),
        base_(round_down(address, kLineSize)),
        is_own_(Bias::enter(address)),
        word_(is_own_ ? line_.word.load(std::memory_order_relaxed) : lock_word(line_.word)) {}
  LockedLine(const LockedLine&) = delete;
  VIEWSAN_INLINE ~LockedLine() {
    if (extras_ != nullptr) settle_extras();
    line_.word.store(word_ + Line::kVersion, std::memory_order_release);
    if (is_own_) Bias::leave(*current_thread);
  }

  Line& operator*() const { return line_; }
  Line* operator->() const { return &line_; }
  Address base() const { return base_; }
  bool is_expanded() const { return (word_ & Line::kExpanded) != 0; }

  // False when the line lies in a freed region.
  VIEWSAN_INLINE bool use() { return (word_ & Line::kUsed) != 0 || first_use(); }
  // Requires that the line has no history.
  void mark_unused() {
    collapse();
    word_ &= ~Line::kUsed;
  }

  bool is_crowded(Granules granules) const {
    return (line_.crowded & granules) != 0 || extras_ != nullptr;
  }
  VIEWSAN_INLINE Extras* extras_if_any() {
    if (extras_ == nullptr && line_.extras != 0) extras_ = &ExtrasPool::at(line_.extras);
    return extras_;
  }
  VIEWSAN_INLINE Extras& extras() {
    if (extras_if_any() == nullptr) {
      line_.extras = ExtrasPool::take();
      extras_ = new (&ExtrasPool::at(line_.extras)) Extras;
    }
    return *extras_;
  }
  VIEWSAN_INLINE bool has_spill(Granules granules) {
    return is_crowded(granules) && (extras().spill.granules() & granules) != 0;
  }

  VIEWSAN_INLINE Cells* expand() {
    Cells* cells = cells_at(base_);
    if (!is_expanded()) [[unlikely]] {
      spread_whole(line_, base_);
      word_ |= Line::kExpanded;
    }
    return cells;
  }

  // Requires that every cell is empty, and that there are no leftovers.
  void collapse() {
    line_.whole = {};
    word_ &= ~Line::kExpanded;
  }

  VIEWSAN_INLINE void spill_leftovers(Granules granules) {
    if (has_leftovers(granules)) line_.annex.drain(cells_at(base_), granules, extras().spill);
  }
  VIEWSAN_INLINE void drop_leftovers(Granules granules) {
    if (has_leftovers(granules)) line_.annex.drop(granules);
  }
  // Makes leftovers of records in the spill, so that the granules can be checked quickly again.
  VIEWSAN_INLINE void unspill(Granules granules, const ThreadViews& views) {
    if (extras_ != nullptr && is_expanded()) {
      line_.annex.refill(cells_at(base_), granules, *extras_, views);
    }
  }

  // Calls `change(cells, run)` once for each run of `granules` whose cells are alike.
  template <class Change>
  VIEWSAN_INLINE void change_cells(Granules granules, Change change) {
    const bool as_one = granules == kAllGranules && !is_expanded();
    Cells* cells = as_one ? &line_.whole : expand();
    while (granules != 0) {
      const int first = std::countr_zero(granules);
      const int limit = as_one ? 1 : first + std::countr_one(granules >> first);
      const Cells old{cells[first].write, cells[first].read};
      const int end = first + 1 + count_alike(cells + first + 1, limit - first - 1, old);
      Cells value = old;
      const Granules run = as_one ? granules : granules & ((u64{1} << end) - 1);
      [[clang::always_inline]] change(value, run);
      fill_cells(cells + first, end - first, value);
      granules &= ~run;
    }
  }

 private:
  bool has_leftovers(Granules granules) const {
    return is_expanded() && (line_.annex.granules() & granules) != 0;
  }

  VIEWSAN_INLINE void settle_extras() {
    line_.crowded = extras_->granules();
    if (line_.crowded != 0) return;
    extras_->~Extras();
    ExtrasPool::give_back(std::exchange(line_.extras, 0));
  }
  static void spread_whole(Line& line, Address base);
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
  Extras* extras_ = nullptr;  // Once they have been looked at.
};

}  // namespace viewsan::rt
