// A clock that is cheap enough to read at every lock. It moves in steps of a few milliseconds.
#pragma once

#include <dlfcn.h>

#include <ctime>

#include "base/types.hpp"

namespace viewsan::rt::provoke {

class CoarseClock {
 public:
  // A program may have a `clock_gettime` of its own, for its tests.
  static void init() { read_ = reinterpret_cast<Read*>(dlsym(RTLD_NEXT, "clock_gettime")); }

  // In milliseconds. Only differences have a meaning.
  static u32 now() {
    timespec time{};
    read_(CLOCK_MONOTONIC_COARSE, &time);
    return (time.tv_sec * 1000) + (time.tv_nsec / 1'000'000);
  }
  // Another thread may have read the clock a moment later.
  static u32 since(u32 moment) { return std::max(static_cast<int>(now() - moment), 0); }

 private:
  using Read = int(clockid_t, timespec*);

  static inline constinit Read* read_ = nullptr;
};

}  // namespace viewsan::rt::provoke
