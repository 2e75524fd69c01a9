// A lock that shares its word with a count of changes, so that a reader can do without the lock:
// what it read holds if the word was unlocked before and is the same after.
#pragma once

#include "base/lock.hpp"

namespace viewsan::rt {

// The whole of a locked word. Unlocked words are even.
inline constexpr u32 kLockedWord = 1;

[[gnu::noinline]] inline u32 wait_for_word(std::atomic<u32>& word) {
  for (Backoff backoff;; backoff.wait()) {
    if (word.load(std::memory_order_relaxed) == kLockedWord) continue;
    const u32 found = word.exchange(kLockedWord, std::memory_order_acquire);
    if (found != kLockedWord) return found;
  }
}

// Returns the word that was there. Storing a word unlocks.
VIEWSAN_INLINE u32 lock_word(std::atomic<u32>& word) {
  const u32 found = word.exchange(kLockedWord, std::memory_order_acquire);
  return found != kLockedWord ? found : wait_for_word(word);
}

}  // namespace viewsan::rt
