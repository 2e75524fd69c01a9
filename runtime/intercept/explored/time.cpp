// Models of clocks, sleeps and yields, and notes of what cannot be repeated.
#include <sys/time.h>

#include "intercept/explored/common.hpp"

namespace viewsan::rt::explore {
namespace {

timespec read_clock(clockid_t clock) {
  const Section section;
  Execution& run = execution();
  run.take({.action = Action::clock});
  run.tick();
  return run.scheduler.time.reading_of(clock);
}

// Returns the time that is left when a signal ends the sleep.
Nanoseconds sleep_until(Nanoseconds end) {
  const auto never = [] { return false; };
  const Nanoseconds start = virtual_time().now();
  wait_or_be_cancelled({.action = Action::sleep,
                        .is_ready = never,
                        .deadline = end,
                        .is_interruptible = true,
                        .value = end - std::min(start, end)});
  return end - std::min(virtual_time().now(), end);
}

int sleep_for(Moment length, timespec* rest) {
  if (length == nullptr) return EFAULT;
  if (!is_valid(length) || length->tv_sec < 0) return EINVAL;
  const Nanoseconds left = sleep_until(virtual_time().after(length));
  if (left == 0) return 0;
  if (rest != nullptr) *rest = VirtualTime::duration_of(left);
  return EINTR;
}

long with_errno(int error) { return error == 0 ? 0 : failing_with(error); }

long yield() {
  wait_for({.action = Action::yield, .effect = Effect::yield});
  return 0;
}

}  // namespace

VIEWSAN_MODEL(clock_gettime, clockid_t clock, timespec* out) {
  if (real.as_int() != 0) return -1;
  *out = read_clock(clock);
  return 0;
}
VIEWSAN_MODEL(gettimeofday, timeval* out) {
  if (real.as_int() != 0) return -1;
  const timespec now = read_clock(CLOCK_REALTIME);
  if (out != nullptr) *out = {now.tv_sec, now.tv_nsec / static_cast<long>(kMicrosecond)};
  return 0;
}
VIEWSAN_MODEL(time, time_t* out) {
  const time_t now = read_clock(CLOCK_REALTIME).tv_sec;
  if (out != nullptr) *out = now;
  return now;
}
VIEWSAN_MODEL(timespec_get, timespec* out, int base) {
  if (base != TIME_UTC) return real();
  *out = read_clock(CLOCK_REALTIME);
  return base;
}
VIEWSAN_WRAP_AND_MODEL(clock) {
  read_clock(CLOCK_MONOTONIC);
  return static_cast<long>(virtual_time().now() / kMicrosecond);
}

VIEWSAN_MODEL(nanosleep, Moment length, timespec* rest) {
  return with_errno(sleep_for(length, rest));
}
VIEWSAN_MODEL(clock_nanosleep, clockid_t clock, int flags, Moment time, timespec* rest) {
  if ((flags & TIMER_ABSTIME) == 0 || !is_valid(time)) return sleep_for(time, rest);
  return sleep_until(VirtualTime::when(clock, time)) == 0 ? 0 : EINTR;
}
VIEWSAN_WRAP_AND_MODEL(thrd_sleep, Moment length, timespec* rest) {
  const int error = sleep_for(length, rest);
  if (error == 0) return 0;
  return error == EINTR ? -1 : -2;
}
VIEWSAN_WRAP_AND_MODEL(usleep, unsigned length) {
  return with_errno(sleep_until(virtual_time().now() + (length * kMicrosecond)) == 0 ? 0 : EINTR);
}
VIEWSAN_WRAP_AND_MODEL(sleep, unsigned length) {
  return static_cast<long>(sleep_until(virtual_time().now() + (length * kSecond)) / kSecond);
}
VIEWSAN_WRAP_AND_MODEL(pause) {
  sleep_until(kNever);
  return failing_with(EINTR);
}
VIEWSAN_WRAP_AND_MODEL(sched_yield) { return yield(); }
VIEWSAN_WRAP_AND_MODEL(thrd_yield) { return yield(); }

#define VIEWSAN_UNREPEATABLE(model, name)        \
  model(name) {                                  \
    execution().record().outside_source = #name; \
    return real();                               \
  }

VIEWSAN_UNREPEATABLE(VIEWSAN_MODEL, getrandom)
VIEWSAN_UNREPEATABLE(VIEWSAN_MODEL, getentropy)
VIEWSAN_UNREPEATABLE(VIEWSAN_WRAP_AND_MODEL, arc4random)

}  // namespace viewsan::rt::explore
