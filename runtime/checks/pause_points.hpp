// What wrappers tell `viewsan provoke`: where a thread may be paused, and who must not be kept
// waiting. A plain run pays one test for each.
#pragma once

#include <ctime>

#include "checks/caller.hpp"
#include "report/provoke_hook.hpp"

namespace viewsan::rt {

[[gnu::cold, clang::preserve_most]] void announce_taking(Address object, Caller caller);

// Before the thread tries to take a lock or a semaphore.
VIEWSAN_INLINE void before_taking(const volatile void* object, Caller caller) {
  if (provoke_hook != nullptr) [[unlikely]] {
    announce_taking(address_of(object), caller);
  }
}

// Around a wait that gives up in the end. Pauses leave it most of its time.
class TimedWait {
 public:
  // `end` is a length or a moment by any clock, or null for a wait without one.
  enum class End : u8 { length, moment };

  TimedWait(const timespec* end, Caller caller, End meaning = End::moment)
      : has_begun_(provoke_hook != nullptr && begin(end, meaning, caller)) {}
  TimedWait(const TimedWait&) = delete;
  ~TimedWait() {
    if (has_begun_) finish();
  }

 private:
  static bool begin(const timespec* end, End meaning, Caller caller);
  static void finish();

  bool has_begun_;
};

}  // namespace viewsan::rt
