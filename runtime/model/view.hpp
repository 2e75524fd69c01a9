// Cosmo's views. A view maps each location to the latest write that is known. It is kept as a
// vector clock, which holds a write when it covers the write's time.
#pragma once

#include <span>
#include <vector>

#include "base/small_vector.hpp"
#include "base/vectors.hpp"
#include "model/time.hpp"

namespace viewsan::rt {

class View {
 public:
  View() = default;
  explicit View(std::span<const Epoch> epochs) { epochs_.assign(epochs); }

  Epoch operator[](Slot slot) const { return slot < epochs_.size() ? epochs_[slot] : 0; }
  bool covers(Time time) const { return time.epoch() <= (*this)[time.slot()]; }
  bool empty() const { return epochs_.empty(); }
  std::span<const Epoch> epochs() const { return epochs_; }

  void clear() { epochs_.clear(); }

  void raise(Time time) {
    epochs_.widen(time.slot() + 1);
    epochs_[time.slot()] = std::max(epochs_[time.slot()], time.epoch());
  }

  VIEWSAN_INLINE void join(const View& other) {
    epochs_.widen(other.epochs_.size());
    if (!epochs_.is_in_place() || !other.epochs_.is_in_place()) [[unlikely]] {
      return vector_code.raise(epochs_.data(), other.epochs_.data(), other.epochs_.size());
    }
    const Epochs::Places theirs = other.epochs_.places();
    Epochs::Places& mine = epochs_.places();
    for (Size slot = 0; slot < mine.size(); ++slot) mine[slot] = std::max(mine[slot], theirs[slot]);
  }

  bool operator<=(const View& other) const {
    for (Slot slot = 0; slot < epochs_.size(); ++slot) {
      if (epochs_[slot] > other[slot]) return false;
    }
    return true;
  }

 private:
  // As many as let a stored view fit in a cache line.
  using Epochs = SmallVector<Epoch, 12>;

  Epochs epochs_;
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
