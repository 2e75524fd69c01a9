// Chase and Lev's deque with a ring that doubles when it is full. Thieves may still be reading the
// old ring, so they hold a hazard pointer to it. bounded_deque.cpp shows the algorithm without that.
#pragma once

#include <optional>
#include <vector>

#include "../support/hazard_pointers.hpp"

template <class T>
class GrowingDeque {
 public:
  ~GrowingDeque() { delete ring_.load(relaxed); }

  void push(T value) {
    const long bottom = bottom_.load(relaxed);
    const long top = top_.load(acquire);
    Ring* ring = ring_.load(relaxed);
    if (bottom - top == std::ssize(ring->slots)) ring = grow(ring, top, bottom);
    ring->at(bottom).store(value, relaxed);
    std::atomic_thread_fence(release);
    bottom_.store(bottom + 1, relaxed);
  }

  std::optional<T> pop() {
    const long last = bottom_.load(relaxed) - 1;
    bottom_.store(last, relaxed);
    std::atomic_thread_fence(seq_cst);
    long top = top_.load(relaxed);
    if (top >= last) {
      const bool won = top == last && top_.compare_exchange_strong(top, top + 1, seq_cst, relaxed);
      bottom_.store(last + 1, relaxed);
      if (!won) return std::nullopt;
    }
    return ring_.load(relaxed)->at(last).load(relaxed);
  }

  std::optional<T> steal() {
    for (;;) {
      long top = top_.load(acquire);
      std::atomic_thread_fence(seq_cst);
      if (top >= bottom_.load(acquire)) return std::nullopt;
      const T value = Hazard(hazards_).protect(ring_)->at(top).load(relaxed);
      if (top_.compare_exchange_weak(top, top + 1, seq_cst, relaxed)) return value;
    }
  }

 private:
  struct Ring : Retirable {
    explicit Ring(std::size_t size) : slots(size) {}
    std::atomic<T>& at(long index) { return slots[index % slots.size()]; }
    std::vector<std::atomic<T>> slots;
  };

  Ring* grow(Ring* old, long top, long bottom) {
    Ring* ring = new Ring(2 * old->slots.size());
    for (long i = top; i < bottom; ++i) ring->at(i).store(old->at(i).load(relaxed), relaxed);
    ring_.store(ring, unless("relaxed_growth", release));
    hazards_.retire(old);
    return ring;
  }

  std::atomic<Ring*> ring_ = new Ring(1);
  std::atomic<long> top_ = 0, bottom_ = 0;
  HazardPointers hazards_;
};
