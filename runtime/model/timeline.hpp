// Gives out slots, and takes them back so that views stay as narrow as the program is concurrent.
//
// Seeing a time implies seeing all earlier times of its slot. So a slot passes to a new thread only
// when the thread's creator has seen all that the previous occupants ever released. The last epoch
// of a thread that nobody joins is never released; it becomes an orphan, which no view holds.
#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <optional>
#include <vector>

#include "model/view.hpp"

namespace viewsan::rt {

// `holds`, `is_orphan` and `is_exact` may run beside the other members; those need a lock.
class Timeline {
 public:
  static constexpr Epoch kLastEpoch = kEpochCount - 1024;

  constexpr Timeline() = default;
  Timeline(Slot slot_count, Epoch last_epoch) : slot_count_(slot_count), last_epoch_(last_epoch) {}
  Timeline(const Timeline&) = delete;
  ~Timeline();

  VIEWSAN_INLINE bool holds(const View& view, Time time) const {
    return view.covers(time) && !is_orphan(time);
  }

  bool has_orphans(Slot slot) const {
    return orphans_[slot].load(std::memory_order_relaxed) != nullptr;
  }
  VIEWSAN_INLINE bool is_orphan(Time time) const {
    const OrphanPages* pages = orphans_[time.slot()].load(std::memory_order_acquire);
    if (pages == nullptr) [[likely]] {
      return false;
    }
    const OrphanPage* page = (*pages)[time.epoch() / kEpochsPerPage];
    return page != nullptr &&
           ((*page)[time.epoch() % kEpochsPerPage / 64] >> (time.epoch() % 64) & 1) != 0;
  }

  // The first time of a thread that starts out knowing `known`. Nothing when all slots are in use.
  std::optional<Time> enter(const View& known);
  void leave(Time last);
  // Says that `last`, with which a thread left, will never be released to a joiner.
  void abandon(Time last);

  // A thread whose slot is worn out moves to another.
  bool is_worn_out(Time time) const { return time.epoch() >= last_epoch_; }

  // False once a slot had to pass to a thread that had not seen its past, which then counts as
  // seen.
  bool is_exact() const { return exact_.load(std::memory_order_relaxed); }

 private:
  static constexpr Size kEpochsPerPage = 32768;
  using OrphanPage = std::array<std::atomic<u64>, kEpochsPerPage / 64>;
  using OrphanPages = std::array<std::atomic<OrphanPage*>, kEpochCount / kEpochsPerPage>;

  struct Vacancy {
    Time next;
    Epoch released;
  };

  void make_orphan(Time time);
  Time occupy(Size vacancy);

  Slot slot_count_ = kSlotCount;
  Epoch last_epoch_ = kLastEpoch;
  Slot unused_ = 0;
  std::atomic<bool> exact_ = true;
  std::vector<Vacancy> vacancies_;  // Oldest first.
  std::array<std::atomic<OrphanPages*>, kSlotCount + 1> orphans_{};
  std::array<Vacancy, kSlotCount> entries_{};  // How the present occupant found each slot.
};

}  // namespace viewsan::rt
