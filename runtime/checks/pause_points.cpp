#include "checks/pause_points.hpp"

#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

double seconds_of(timespec time) {
  return static_cast<double>(time.tv_sec) + (static_cast<double>(time.tv_nsec) / 1e9);
}

double seconds_by(clockid_t clock) {
  timespec now{};
  kernel(SYS_clock_gettime, clock, &now);
  return seconds_of(now);
}

// The two clocks that waits can use are decades apart, so a moment tells its own.
double seconds_until(double moment) {
  const double real_time = seconds_by(CLOCK_REALTIME);
  return moment - (moment > real_time / 2 ? real_time : seconds_by(CLOCK_MONOTONIC));
}

}  // namespace

void announce_taking(Address object, Caller caller) {
  observe([&](Thread& thread) { provoke_hook->taking(thread, object, caller.origin()); });
}

bool TimedWait::begin(const timespec* end, End meaning, Caller caller) {
  constexpr double kAsGoodAsNever = 24 * 60 * 60;
  const Section thread;
  const Range bytes = Range::of(end, sizeof *end);
  if (!thread || end == nullptr || mapped_prefix(bytes) != bytes) return false;
  const double left = meaning == End::length ? seconds_of(*end) : seconds_until(seconds_of(*end));
  if (left <= 0 || left > kAsGoodAsNever) return false;
  provoke_hook->timed_wait_began(*thread, static_cast<u64>(left * 1000), caller.origin());
  return true;
}

void TimedWait::finish() {
  observe([](Thread& thread) { provoke_hook->timed_wait_ended(thread); });
}

}  // namespace viewsan::rt
