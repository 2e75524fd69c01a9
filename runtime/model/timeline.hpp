// Gives out slots, and takes them back so that views stay as narrow as the program is concurrent.
//
// Seeing a time implies seeing all earlier times of its slot. So a slot passes to a new thread only
// when the thread's creator has seen all that the previous occupants ever released. The last epoch
// of a thread that nobody joins is never released; it becomes an orphan, which no view holds.
//
// A cell has room for the epochs of one *era* of a slot. When they are used up the slot is worn
// out. It starts its next era once no cell names it any more.
#pragma once

#include <array>
#include <atomic>
#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "model/cell.hpp"
#include "model/view.hpp"

namespace viewsan::rt {

// The const members may run beside the others, except `worn` and `renew`. The others need a lock.
class Timeline {
 public:
  // Of an era. A thread may release a few times more before it moves on.
  static constexpr Epoch kLastEpoch = kCellEpochCount - 1024;

  Timeline() : Timeline(kSlotCount, kLastEpoch) {}
  Timeline(Slot slot_count, Epoch last_epoch);

  VIEWSAN_INLINE Time time_of(Cell cell) const {
    return {cell.slot(), slots_[cell.slot()].era + cell.low_epoch()};
  }
  VIEWSAN_INLINE bool holds(const View& view, Time time) const {
    return view.covers(time) && !is_orphan(time);
  }

  // Orphans of earlier eras are not known. Their records must have been given `Time::never()`.
  VIEWSAN_INLINE bool is_orphan(Time time) const {
    const SlotState& slot = slots_[time.slot()];
    const std::atomic<u64>* orphans = slot.orphans.load(std::memory_order_acquire);
    if (orphans == nullptr) [[likely]] {
      return false;
    }
    const u32 epoch = time.epoch() - slot.era;
    return epoch < orphans[0].load(std::memory_order_relaxed) &&
           (orphans[1 + (epoch / 64)].load(std::memory_order_relaxed) >> (epoch % 64) & 1) != 0;
  }

  // The first time of a thread that starts out knowing `known`. Nothing when all slots are in use.
  std::optional<Time> enter(const View& known);
  void leave(Time last);
  // Leaves the slot for the rest of its era.
  void wear_out(Time last) { worn_.push_back(last); }
  // Says that `last`, with which a thread left, will never be released to a joiner.
  void abandon(Time last);

  // A thread whose slot is worn out leaves it and enters another.
  bool is_worn_out(Time time) const { return time.epoch() % kCellEpochCount >= last_epoch_; }
  // The last times of the slots that wait for their next era.
  const std::vector<Time>& worn() const { return worn_; }
  // Requires that no cell names a worn slot.
  void renew();

  // False once a slot had to pass to a thread that had not seen its past, which then counts as
  // seen.
  bool is_exact() const { return exact_.load(std::memory_order_relaxed); }

 private:
  struct SlotState {
    // The number of epochs that it has room for, and then a bit for each. Null while none is set.
    std::atomic<std::atomic<u64>*> orphans = nullptr;
    Epoch era = 0;  // The epoch that a cell's zero stands for.
  };
  struct Vacancy {
    Time next;
    Epoch released;
  };
  struct Bitmap {
    Slot slot;
    std::vector<std::atomic<u64>> words;
  };

  void make_orphan(Time time);
  Time occupy(Size vacancy);

  std::array<SlotState, kSlotCount + 1> slots_{};
  Slot slot_count_;
  Epoch last_epoch_;
  std::atomic<bool> exact_ = true;
  std::deque<Vacancy> vacancies_;  // Oldest first.
  std::vector<Vacancy> entries_;   // How the present occupant found each slot.
  std::vector<Time> worn_;
  std::vector<Bitmap> bitmaps_;  // Also those that were outgrown, which a reader may still hold.
};

}  // namespace viewsan::rt
