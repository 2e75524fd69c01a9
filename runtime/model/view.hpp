// Cosmo's views. A view maps each location to the latest write that is known. It is kept as a
// vector clock, which holds a write when it covers the write's time.
//
// A few slots lie in the view itself. A wider view is cut into blocks, and a block may have a
// stamp: two blocks with the same stamp are equal. Joins and copies skip those, so their cost
// follows the threads that have been active, and not all that there are.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "model/time.hpp"

namespace viewsan::rt {

class View {
 public:
  constexpr View() = default;
  explicit View(std::span<const Epoch> epochs);
  View(const View& other) { *this = other; }
  View(View&& other) noexcept { swap(other); }
  constexpr ~View() {
    if (is_wide()) delete[] storage_.wide.stamps;
  }

  VIEWSAN_INLINE View& operator=(const View& other) {
    if (this == &other) return *this;
    if (is_wide() || other.is_wide()) [[unlikely]] {
      assign_wide(other);
    } else {
      size_ = other.size_;
      storage_ = other.storage_;
    }
    return *this;
  }
  View& operator=(View&& other) noexcept {
    View(std::move(other)).swap(*this);
    return *this;
  }

  VIEWSAN_INLINE Epoch operator[](Slot slot) const { return slot < size_ ? data()[slot] : 0; }
  VIEWSAN_INLINE bool covers(Time time) const { return time.epoch() <= (*this)[time.slot()]; }
  bool empty() const { return size_ == 0; }
  std::span<const Epoch> epochs() const { return {data(), size_}; }

  void clear() {
    is_wide() ? clear_wide() : storage_.narrow.fill(0);
    size_ = 0;
  }

  VIEWSAN_INLINE void raise(Time time) {
    widen(time.slot() + 1);
    data()[time.slot()] = std::max(data()[time.slot()], time.epoch());
    if (is_wide()) unstamp(time.slot());
  }

  VIEWSAN_INLINE void join(const View& other) {
    widen(other.size_);
    if (is_wide() || other.is_wide()) [[unlikely]] {
      return join_wide(other);
    }
    const Narrow theirs = other.storage_.narrow;
    Narrow& mine = storage_.narrow;
    for (Size slot = 0; slot < mine.size(); ++slot) mine[slot] = std::max(mine[slot], theirs[slot]);
  }

  // Stamps the blocks that have changed. No view may ever be given the same time again.
  void stamp(Time unique) {
    if (is_wide()) stamp_wide(unique);
  }

  bool operator<=(const View& other) const {
    for (Slot slot = 0; slot < size_; ++slot) {
      if (data()[slot] > other[slot]) return false;
    }
    return true;
  }

 private:
  static constexpr Size kBlock = 64;
  static constexpr Size kGrain = 16;  // A wide view has room for a multiple of this.
  static constexpr u64 kUnstamped = 0;

  // As many as let a stored view fit in a cache line.
  using Narrow = std::array<Epoch, 12>;
  struct Wide {
    Epoch* epochs;
    u64* stamps;  // Owns the memory of both.
  };
  // All that lies past the view's size is zero.
  union Storage {
    Narrow narrow{};
    Wide wide;
  };

  static Size blocks_in(Size slots) { return (slots + kBlock - 1) / kBlock; }
  constexpr bool is_wide() const { return capacity_ != std::tuple_size_v<Narrow>; }
  Epoch* data() { return is_wide() ? storage_.wide.epochs : storage_.narrow.data(); }
  const Epoch* data() const { return is_wide() ? storage_.wide.epochs : storage_.narrow.data(); }
  // NOLINTNEXTLINE(readability-make-member-function-const): the stamps are part of the view.
  void unstamp(Slot slot) { storage_.wide.stamps[slot / kBlock] = kUnstamped; }

  VIEWSAN_INLINE void widen(Size size) {
    if (size <= size_) [[likely]] {
      return;
    }
    if (size > capacity_) grow(size);
    size_ = size;
  }

  void swap(View& other) noexcept {
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
    std::swap(storage_, other.storage_);
  }

  void grow(Size size);
  void clear_wide();
  void assign_wide(const View& other);
  void join_wide(const View& other);
  void stamp_wide(Time unique);

  u32 size_ = 0;
  u32 capacity_ = std::tuple_size_v<Narrow>;
  Storage storage_;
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
