// Clocks that take no system call.
#pragma once

#include <dlfcn.h>
#include <gnu/lib-names.h>

#include <ctime>

#include "base/types.hpp"

namespace viewsan::rt::provoke {

class Clock {
 public:
  // The C library's own function, since a program's tests may put another in its place.
  static void init() {
    void* library = dlopen(LIBC_SO, RTLD_LAZY | RTLD_NOLOAD);
    read_ = reinterpret_cast<Read*>(dlsym(library, "clock_gettime"));
  }

  static u64 now_ms() { return read_us(CLOCK_MONOTONIC) / 1000; }

  // Cheap enough to read at every lock. It counts milliseconds, a few at a time.
  static u32 moment() { return read_us(CLOCK_MONOTONIC_COARSE) / 1000; }
  // Another thread may have read the clock a moment later.
  static u32 since(u32 then) { return std::max(static_cast<int>(moment() - then), 0); }

  // This one does take a system call.
  static u64 processor_us() { return read_us(CLOCK_PROCESS_CPUTIME_ID); }

 private:
  using Read = int(clockid_t, timespec*);

  static u64 read_us(clockid_t clock) {
    timespec time{};
    read_(clock, &time);
    return (time.tv_sec * 1'000'000) + (time.tv_nsec / 1000);
  }

  static inline constinit Read* read_ = nullptr;
};

}  // namespace viewsan::rt::provoke
