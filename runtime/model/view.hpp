// Cosmo's views. A view maps each location to the latest write that is known. It is kept as a
// vector clock, which holds a write when it covers the write's time.
//
// The first slots lie in the view itself, and the others in chunks. Wide views mostly agree, so
// they share their higher chunks and copy one only to change it. Their memory and the cost of a
// join then follow the threads that have been active, and not all that there have been.
#pragma once

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "base/small_vector.hpp"
#include "model/time.hpp"

namespace viewsan::rt {

class View {
 public:
  // As many as let a stored view fit in a cache line.
  static constexpr Slot kSlotsInPlace = 12;
  using Epochs = SmallVector<Epoch, kSlotsInPlace>;

  constexpr View() = default;
  explicit View(std::span<const Epoch> epochs);
  View(const View& other) { *this = other; }
  View(View&&) = default;
  View& operator=(View&&) = default;
  ~View() = default;

  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): every part allows it.
  VIEWSAN_INLINE View& operator=(const View& other) {
    first_ = other.first_;
    if (chunks_ != nullptr || other.chunks_ != nullptr) [[unlikely]] {
      assign_chunks(other);
    }
    return *this;
  }

  VIEWSAN_INLINE Epoch operator[](Slot slot) const {
    if (slot < kSlotsInPlace) [[likely]] {
      return first_[slot];
    }
    const Size index = (slot - kSlotsInPlace) / kChunkSlots;
    if (chunks_ == nullptr || index >= chunks_->size() || (*chunks_)[index] == nullptr) return 0;
    return (*(*chunks_)[index])[(slot - kSlotsInPlace) % kChunkSlots];
  }
  VIEWSAN_INLINE bool covers(Time time) const { return time.epoch() <= (*this)[time.slot()]; }

  bool empty() const {
    Epoch any = 0;
    for (const Epoch epoch : first_) any |= epoch;
    return any == 0 && chunks_ == nullptr;
  }
  // By slot, up to the last that is not zero.
  Epochs epochs() const;

  void clear() {
    first_ = {};
    chunks_ = nullptr;
  }

  VIEWSAN_INLINE void raise(Time time) {
    if (time.slot() >= kSlotsInPlace) [[unlikely]] {
      return raise_in_chunk(time);
    }
    first_[time.slot()] = std::max(first_[time.slot()], time.epoch());
  }

  VIEWSAN_INLINE void join(const View& other) {
    const auto theirs = other.first_;
    for (Slot slot = 0; slot < kSlotsInPlace; ++slot) {
      first_[slot] = std::max(first_[slot], theirs[slot]);
    }
    if (other.chunks_ != nullptr) [[unlikely]] {
      join_chunks(*other.chunks_);
    }
  }

  bool operator<=(const View& other) const;

 private:
  static constexpr Slot kChunkSlots = 64;
  // Copying so few costs less than counting their owners.
  static constexpr Size kUnsharedChunks = 2;

  using Chunk = std::array<Epoch, kChunkSlots>;
  using Chunks = std::vector<std::shared_ptr<Chunk>>;  // A null chunk is all zeroes.

  void widen(Size chunks);
  Chunk& writable(Size index);
  void raise_in_chunk(Time time);
  void assign_chunks(const View& other);
  void join_chunks(const Chunks& theirs);

  std::array<Epoch, kSlotsInPlace> first_{};
  std::unique_ptr<Chunks> chunks_;  // Null while all their slots are zero.
};

// What an atomic location, or a lock, passes on to those who acquire it.
struct StoredView {
  View view;
  // When set, `view` is exactly what one thread knew when it released at this time. Whoever has
  // seen that time has nothing to learn here.
  Time origin;

  void clear() {
    view.clear();
    origin = {};
  }
};

}  // namespace viewsan::rt
