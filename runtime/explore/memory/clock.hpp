// Vector clocks over the epochs of views, in the two forms that the execution graph needs.
#pragma once

#include <span>
#include <vector>

#include "model/view.hpp"

namespace viewsan::rt::explore {

// One that is read.
class Cut {
 public:
  Cut(std::span<const Epoch> epochs = {}) : epochs_(epochs) {}
  Cut(const View::Epochs& epochs [[clang::lifetimebound]]) : epochs_(epochs) {}

  Epoch operator[](Slot slot) const { return slot < epochs_.size() ? epochs_[slot] : 0; }
  Slot width() const { return epochs_.size(); }
  std::span<const Epoch> epochs() const { return epochs_; }

  bool covers_any(std::span<const Time> times) const {
    return std::ranges::any_of(times,
                               [&](Time time) { return time.epoch() <= (*this)[time.slot()]; });
  }

 private:
  std::span<const Epoch> epochs_;
};

// One that is being worked out.
class Clock {
 public:
  operator Cut() const { return {epochs_}; }

  void assign(Cut cut) { epochs_.assign(cut.epochs().begin(), cut.epochs().end()); }
  void raise(Slot slot, Epoch epoch) {
    if (epochs_.size() <= slot) epochs_.resize(slot + 1);
    epochs_[slot] = std::max(epochs_[slot], epoch);
  }
  // Takes back the advance that followed an event at this time.
  void lower(Time time) { epochs_[time.slot()] = time.epoch(); }
  void join(Cut cut) {
    if (epochs_.size() < cut.width()) epochs_.resize(cut.width());
    for (Slot slot = 0; slot < cut.width(); ++slot) {
      epochs_[slot] = std::max(epochs_[slot], cut[slot]);
    }
  }

 private:
  std::vector<Epoch> epochs_;
};

// Keeps clocks side by side until the execution ends. A `Cut` lasts until the next one is kept.
class Clocks {
 public:
  struct Handle {
    u32 offset = 0;
    u32 width = 0;
  };

  void clear() { epochs_.clear(); }
  bool is_full() const { return epochs_.size() > kMostEpochs; }

  Handle keep(Cut cut) {
    const Handle handle{static_cast<u32>(epochs_.size()), cut.width()};
    epochs_.insert(epochs_.end(), cut.epochs().begin(), cut.epochs().end());
    return handle;
  }

  // `cut` is no narrower than the clock that it replaces.
  void replace(Handle& handle, Cut cut) {
    if (cut.width() != handle.width) {
      handle = keep(cut);
    } else {
      std::ranges::copy(cut.epochs(), epochs_.begin() + handle.offset);
    }
  }

  Cut operator[](Handle handle) const {
    return {std::span(epochs_).subspan(handle.offset, handle.width)};
  }

 private:
  static constexpr Size kMostEpochs = Size{1} << 28;
  std::vector<Epoch> epochs_;
};

// The last element of a prefix on which `holds` is true, or null.
template <class Items, class Predicate>
auto last_where(Items& items, Predicate holds) -> decltype(items.data()) {
  if (!items.empty() && holds(items.back())) return &items.back();
  const auto end = std::ranges::partition_point(items, holds);
  return end == items.begin() ? nullptr : &end[-1];
}

// A list whose elements keep their own buffers from one execution to the next.
template <class T>
class Recycled {
 public:
  void clear() { size_ = 0; }
  T& add() {
    if (size_ == items_.size()) items_.emplace_back();
    items_[size_].clear();
    return items_[size_++];
  }

  Size size() const { return size_; }
  T& operator[](Size index) { return items_[index]; }
  const T& operator[](Size index) const { return items_[index]; }
  auto begin() { return items_.begin(); }
  auto begin() const { return items_.begin(); }
  auto end() { return items_.begin() + size_; }
  auto end() const { return items_.begin() + size_; }

 private:
  std::vector<T> items_;
  Size size_ = 0;
};

}  // namespace viewsan::rt::explore
