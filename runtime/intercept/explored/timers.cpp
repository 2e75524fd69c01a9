// Models of the kernel's timers. Those that count processor time, and POSIX timers that were made
// outside the exploration, stay real.
#include <sys/time.h>
#include <sys/timerfd.h>

#include "intercept/explored/common.hpp"
#include "libc/threads.hpp"

namespace viewsan::rt::explore {
namespace {

using Family = Timers::Family;
using Notice = Timer::Notice;

constexpr Timers::Key kAlarm{Family::alarm, 0};
constexpr itimerspec kDisarmed{};

Timers& timers() { return execution().timers; }

void take_turn() { wait_for({.action = Action::kernel, .object = kKernel, .touch = kPrimitive}); }

long leave_real(const RealCall& real, const char* name) {
  execution().record().outside_source = name;
  execution().scheduler.expects_outside = true;
  return real();
}

bool is_valid(const itimerspec& setting) {
  return explore::is_valid(&setting.it_value) && explore::is_valid(&setting.it_interval) &&
         setting.it_value.tv_sec >= 0 && setting.it_interval.tv_sec >= 0;
}

itimerspec setting_of(const Timer& timer) {
  const Nanoseconds due = timer.setting.due;
  if (due == kNever) return kDisarmed;
  return {VirtualTime::duration_of(timer.setting.interval),
          VirtualTime::duration_of(due - std::min(due - 1, virtual_time().now()))};
}

// These two are called inside a section, and return the setting that there was.
itimerspec set(Timer& timer, const itimerspec& wanted, bool is_absolute) {
  constexpr Nanoseconds kCentury = 3'155'760'000 * kSecond;
  const itimerspec old = setting_of(timer);
  timer.setting = {};
  if (VirtualTime::length_of(wanted.it_value) == 0) return old;
  const Nanoseconds due =
      is_absolute ? VirtualTime::when(wanted.it_value) : virtual_time().after(&wanted.it_value);
  timer.setting = {.due = std::min(due, kCentury),
                   .interval = std::min(VirtualTime::length_of(wanted.it_interval), kCentury),
                   .owner = execution().self().id,
                   .is_fatal = true};
  execution().timer_armed();
  return old;
}

itimerspec set_alarm(const itimerspec& wanted) {
  Timer& timer = timers().at(kAlarm);
  timer.notice = Notice::signal;
  timer.signal = SIGALRM;
  return set(timer, wanted, false);
}

timespec precise(timeval time) {
  return {time.tv_sec, time.tv_usec * static_cast<long>(kMicrosecond)};
}

itimerval coarse(const itimerspec& setting) {
  const auto rounded = [](timespec time) -> timeval {
    time = VirtualTime::duration_of(VirtualTime::length_of(time) + kMicrosecond - 1);
    return {time.tv_sec, time.tv_nsec / static_cast<long>(kMicrosecond)};
  };
  return {rounded(setting.it_interval), rounded(setting.it_value)};
}

// The callback runs a moment after the thread starts, when its timer may be gone.
void* run_callback(void* timer) {
  const Timer copy = *static_cast<Timer*>(timer);
  observe([&](Thread&) { delete static_cast<Timer*>(timer); });
  copy.callback(copy.value);
  return nullptr;
}

void start_detached(void* (*body)(void*), void* argument) {
  pthread_t native = 0;
  spawn(&native, nullptr, body, argument, CallStack::last_call(0));
  detach(native);
}

// Like glibc's, a helper starts a thread for each expiry. It ends when the timer is disarmed.
void* run_helper(void* handle) {
  const auto timer = [&] { return timers().find({Family::posix, address_of(handle)}); };
  const auto has_news = [&] {
    return timer() == nullptr || timer()->setting.is_pending || timer()->setting.due == kNever;
  };
  for (;;) {
    wait_for(
        {.action = Action::kernel, .object = kKernel, .touch = kPrimitive, .is_ready = has_news});
    if (timer() == nullptr || !std::exchange(timer()->setting.is_pending, false)) break;
    Timer* copy = nullptr;
    observe([&](Thread&) { copy = new Timer(*timer()); });
    start_detached(run_callback, copy);
  }
  if (timer() != nullptr) timer()->has_helper = false;
  return nullptr;
}

bool counts_processor_time(clockid_t clock) {
  return clock < 0 || clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID;
}

Timer timer_for(const sigevent* event, timer_t handle) {
  if (event == nullptr)
    return {.notice = Notice::signal, .signal = SIGALRM, .value = {.sival_ptr = handle}};
  if (event->sigev_notify == SIGEV_NONE) return {};
  if (event->sigev_notify == SIGEV_THREAD) {
    return {.notice = Notice::thread,
            .value = event->sigev_value,
            .callback = event->sigev_notify_function};
  }
  return {.notice = Notice::signal,
          .signal = event->sigev_signo,
          .kernel_id = libc::addressee_of(*event),
          .value = event->sigev_value};
}

}  // namespace

VIEWSAN_MODEL(alarm, unsigned seconds) {
  take_turn();
  const Section section;
  const Nanoseconds left =
      VirtualTime::length_of(set_alarm({{}, VirtualTime::duration_of(seconds * kSecond)}).it_value);
  return left == 0 ? 0 : static_cast<long>(std::max<u64>((left + (kSecond / 2)) / kSecond, 1));
}
VIEWSAN_MODEL(ualarm, unsigned first, unsigned interval) {
  if (std::max(first, interval) >= kSecond / kMicrosecond) return failing_with(EINVAL);
  take_turn();
  const Section section;
  const itimerspec old = set_alarm({precise({0, interval}), precise({0, first})});
  return static_cast<long>(VirtualTime::length_of(old.it_value) / kMicrosecond);
}
VIEWSAN_MODEL(setitimer, int clock, const itimerval* wanted, itimerval* old) {
  if (clock != ITIMER_REAL) return leave_real(real, "setitimer");
  const itimerspec setting =
      wanted == nullptr ? kDisarmed
                        : itimerspec{precise(wanted->it_interval), precise(wanted->it_value)};
  if (!is_valid(setting)) return failing_with(EINVAL);
  take_turn();
  const Section section;
  const itimerspec before = set_alarm(setting);
  if (old != nullptr) *old = coarse(before);
  return 0;
}
VIEWSAN_MODEL(getitimer, int clock, itimerval* out) {
  if (real.as_int() != 0) return -1;
  if (clock != ITIMER_REAL) return 0;
  take_turn();
  const Section section;
  *out = coarse(setting_of(timers().at(kAlarm)));
  return 0;
}

VIEWSAN_MODEL(timerfd_create) {
  const int descriptor = real.as_int();
  const Section section;
  timers().erase({Family::descriptor, descriptor});
  return descriptor;
}
// The real call finds what is wrong with the descriptor, and drops the expiries that are unread.
VIEWSAN_MODEL(timerfd_settime, int descriptor, int flags, const itimerspec* wanted,
              itimerspec* old) {
  if (wanted == nullptr || !is_valid(*wanted)) return real();
  const itimerspec setting = *wanted;
  take_turn();
  if (real.with(2, &kDisarmed).as_int() != 0) return -1;
  const Section section;
  Timer& timer = timers().at({Family::descriptor, descriptor});
  timer.notice = Notice::descriptor;
  timer.descriptor = descriptor;
  const itimerspec before = set(timer, setting, (flags & TFD_TIMER_ABSTIME) != 0);
  if (old != nullptr) *old = before;
  return 0;
}
VIEWSAN_MODEL(timerfd_gettime, int descriptor, itimerspec* out) {
  take_turn();
  if (real.as_int() != 0) return -1;
  if (const Timer* timer = timers().find({Family::descriptor, descriptor}))
    *out = setting_of(*timer);
  return 0;
}

// The real timer only gives the handle.
VIEWSAN_MODEL(timer_create, clockid_t clock, const sigevent* event, timer_t* handle) {
  if (counts_processor_time(clock)) return real();
  sigevent silent{};
  silent.sigev_notify = SIGEV_NONE;
  const bool has_thread =
      event != nullptr && (event->sigev_notify == SIGEV_THREAD || libc::addressee_of(*event) != 0);
  if ((has_thread ? real.with(1, &silent) : real).as_int() != 0) return -1;
  const Section section;
  timers().at({Family::posix, address_of(*handle)}) = timer_for(event, *handle);
  return 0;
}
VIEWSAN_MODEL(timer_delete, Address handle) {
  take_turn();
  observe([&](Thread&) { timers().erase({Family::posix, handle}); });
  return real();
}
VIEWSAN_MODEL(timer_settime, Address handle, int flags, const itimerspec* wanted, itimerspec* old) {
  if (wanted == nullptr || !is_valid(*wanted)) return real();
  take_turn();
  Timer* timer = timers().find({Family::posix, handle});
  if (timer == nullptr) return leave_real(real, "timer_settime");
  observe([&](Thread&) {
    const itimerspec before = set(*timer, *wanted, (flags & TIMER_ABSTIME) != 0);
    if (old != nullptr) *old = before;
  });
  if (timer->notice == Notice::thread && !std::exchange(timer->has_helper, true))
    start_detached(run_helper, pointer_to(handle));
  return 0;
}
VIEWSAN_MODEL(timer_gettime, Address handle, itimerspec* out) {
  take_turn();
  if (real.as_int() != 0) return -1;
  if (const Timer* timer = timers().find({Family::posix, handle})) *out = setting_of(*timer);
  return 0;
}
VIEWSAN_WRAP_AND_MODEL(timer_getoverrun, Address handle) {
  const Timer* timer = timers().find({Family::posix, handle});
  return timer == nullptr ? real() : timer->setting.overruns;
}

}  // namespace viewsan::rt::explore
