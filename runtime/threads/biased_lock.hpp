// A lock that one thread takes all the time and others now and then. Once no visitor has come for a
// while, the owner takes it without a fence, and the next visitor pays for one in every thread.
#pragma once

#include <atomic>

#include "base/types.hpp"

namespace viewsan::rt {

class BiasedLock {
 public:
  // For the owner. It fails while there is a visitor.
  VIEWSAN_INLINE bool try_lock() {
    owner_is_inside_.store(true, std::memory_order_relaxed);
    std::atomic_signal_fence(std::memory_order_seq_cst);
    if (mode_.load(std::memory_order_acquire) == Mode::biased) [[likely]] {
      return true;
    }
    owner_is_inside_.exchange(true);
    if (mode_ == Mode::visited) {
      unlock();
      return false;
    }
    if (--turns_until_bias_ == 0) [[unlikely]] {
      Mode expected = Mode::fenced;
      mode_.compare_exchange_strong(expected, Mode::biased);
    }
    return true;
  }
  void lock();
  VIEWSAN_INLINE void unlock() { owner_is_inside_.store(false, std::memory_order_release); }

  // How any other thread holds the lock.
  class Visit {
   public:
    explicit Visit(BiasedLock& lock);
    Visit(const Visit&) = delete;
    ~Visit();

   private:
    BiasedLock& lock_;
  };

 private:
  enum class Mode : u8 { fenced, biased, visited };

  // A fence in every thread costs as much as about 2,000 in one.
  static constexpr u32 kFirstPatience = 1024;
  static constexpr u32 kMostPatience = 1U << 20;

  std::atomic<Mode> mode_ = Mode::fenced;
  std::atomic<bool> owner_is_inside_ = false;
  u32 patience_ = kFirstPatience;  // It doubles each time that the bias is lost.
  u32 turns_until_bias_ = kFirstPatience;
};

}  // namespace viewsan::rt
