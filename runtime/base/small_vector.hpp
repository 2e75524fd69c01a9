// A vector of plain values that keeps its first few in place, where they share its cache line.
// Boost's and LLVM's take 16 or 24 bytes more, and cannot be initialised at compile time.
#pragma once

#include <array>
#include <span>
#include <type_traits>

#include "base/types.hpp"

namespace viewsan::rt {

template <class T, u32 InPlace>
class SmallVector {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  using Places = std::array<T, InPlace>;

  constexpr SmallVector() = default;
  SmallVector(const SmallVector& other) { *this = other; }
  SmallVector(SmallVector&& other) noexcept { swap(other); }
  constexpr ~SmallVector() {
    if (!is_in_place()) delete[] storage_.heap;
  }

  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): `assign` allows it.
  VIEWSAN_INLINE SmallVector& operator=(const SmallVector& other) {
    if (is_in_place() && other.is_in_place()) [[likely]] {
      size_ = other.size_;
      storage_ = other.storage_;
    } else {
      assign(other);
    }
    return *this;
  }
  SmallVector& operator=(SmallVector&& other) noexcept {
    SmallVector(std::move(other)).swap(*this);
    return *this;
  }

  constexpr bool is_in_place() const { return capacity_ == InPlace; }

  Size size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T* data() { return is_in_place() ? storage_.places.data() : storage_.heap; }
  const T* data() const { return is_in_place() ? storage_.places.data() : storage_.heap; }
  T* begin() { return data(); }
  T* end() { return data() + size_; }
  const T* begin() const { return data(); }
  const T* end() const { return data() + size_; }
  T& operator[](Size index) { return data()[index]; }
  const T& operator[](Size index) const { return data()[index]; }

  void clear() { size_ = 0; }

  void move_back_if_small() {
    if (is_in_place() || size_ > InPlace / 2) return;
    SmallVector small;
    small.assign(*this);
    swap(small);
  }

  [[gnu::noinline]] void assign(std::span<const T> values) {
    if (values.data() == data()) return;
    clear();
    reserve(values.size());
    std::ranges::copy(values, data());
    size_ = values.size();
  }

  VIEWSAN_INLINE void push_back(T value) {
    reserve(size_ + 1);
    data()[size_++] = value;
  }

  VIEWSAN_INLINE void insert(Size index, T value) {
    // Swapping the value along keeps a short move from becoming a call.
    if (size_ - index <= InPlace) {
      for (T& later : std::span(*this).subspan(index)) std::swap(later, value);
      return push_back(value);
    }
    push_back(value);
    std::copy_backward(begin() + index, end() - 1, end());
    data()[index] = value;
  }

  // `is_gone` is asked once about each element, in order.
  template <class Predicate>
  VIEWSAN_INLINE void erase_if(Predicate is_gone) {
    T* const first = data();
    u32 kept = 0;
    for (T& each : std::span(first, size_)) {
      if (!is_gone(each)) first[kept++] = each;
    }
    size_ = kept;
  }

 private:
  union Storage {
    Places places{};
    T* heap;
  };

  void swap(SmallVector& other) noexcept {
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
    std::swap(storage_, other.storage_);
  }

  VIEWSAN_INLINE void reserve(Size capacity) {
    if (capacity > capacity_) [[unlikely]] {
      grow(std::max<Size>(capacity, capacity_ + (capacity_ / 2) + 1));
    }
  }

  [[gnu::noinline]] void grow(Size capacity) {
    T* larger = new T[capacity];
    std::ranges::copy(*this, larger);
    if (!is_in_place()) delete[] storage_.heap;
    storage_.heap = larger;
    capacity_ = capacity;
  }

  u32 size_ = 0;
  u32 capacity_ = InPlace;
  Storage storage_;
};

}  // namespace viewsan::rt
