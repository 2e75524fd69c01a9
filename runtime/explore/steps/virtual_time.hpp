// Time passes when no thread has anything to do. Beyond that, the threads that could run may be
// held up for a limited time in all, as on a busy machine, so that a short timeout can come first.
#pragma once

#include <ctime>

#include "base/types.hpp"

namespace viewsan::rt::explore {

using Nanoseconds = u64;  // Since the execution began.
inline constexpr Nanoseconds kNever = ~Nanoseconds{0};
inline constexpr Nanoseconds kMicrosecond = 1000;
inline constexpr Nanoseconds kMillisecond = 1000 * kMicrosecond;
inline constexpr Nanoseconds kSecond = 1000 * kMillisecond;

class VirtualTime {
 public:
  explicit VirtualTime(Nanoseconds longest_hold_up = 0) : slack_(longest_hold_up) {}

  Nanoseconds now() const { return now_; }
  // What is left of the longest hold-up.
  Nanoseconds slack() const { return slack_; }
  void pass_to(Nanoseconds time) { now_ = std::max(now_, time); }

  bool can_hurry_to(Nanoseconds time) const { return time - now_ <= slack_; }
  void hurry_to(Nanoseconds time) {
    slack_ -= std::min(slack_, time - now_);
    now_ = time;
  }

  timespec reading_of(clockid_t clock) const {
    return {origin_of(clock) + static_cast<time_t>(now_ / kSecond),
            static_cast<long>(now_ % kSecond)};
  }

  // Null is never.
  static Nanoseconds when(clockid_t clock, const timespec* reading) {
    if (reading == nullptr) return kNever;
    if (reading->tv_sec < origin_of(clock)) return 0;
    return length_of({reading->tv_sec - origin_of(clock), reading->tv_nsec});
  }
  // For a reading of an unknown clock. The origins lie decades apart.
  static Nanoseconds when(const timespec& reading) {
    return when(reading.tv_sec > kStartOf2026 / 2 ? CLOCK_REALTIME : CLOCK_MONOTONIC, &reading);
  }
  Nanoseconds after(const timespec* duration) const {
    const Nanoseconds length = duration == nullptr ? kNever : length_of(*duration);
    return length == kNever ? kNever : now_ + length;
  }

  static Nanoseconds length_of(timespec duration) {
    if (duration.tv_sec < 0) return 0;
    return duration.tv_sec > kCentury ? kNever : (duration.tv_sec * kSecond) + duration.tv_nsec;
  }
  static timespec duration_of(Nanoseconds length) {
    return {static_cast<time_t>(length / kSecond), static_cast<long>(length % kSecond)};
  }

 private:
  static constexpr time_t kStartOf2026 = 1'767'225'600;
  static constexpr time_t kUptime = 1000;
  static constexpr time_t kCentury = 3'155'760'000;

  static time_t origin_of(clockid_t clock) {
    const bool tells_date = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE ||
                            clock == CLOCK_REALTIME_ALARM || clock == CLOCK_TAI;
    return tells_date ? kStartOf2026 : kUptime;
  }

  Nanoseconds now_ = 0;
  Nanoseconds slack_;
};

}  // namespace viewsan::rt::explore
