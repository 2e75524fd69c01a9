// Clocks and calendars.
#include <sys/time.h>
#include <sys/timeb.h>
#include <sys/times.h>

#include <array>
#include <ctime>

#include "intercept/rows.hpp"

namespace viewsan::rt {
namespace {

// For the functions that look up `TZ` at every call.
Touch in_time_zone() { return in(HiddenState::environment); }

// The date and the time of day.
Touch in_fields(Word fields) { return in(fields, offsetof(tm, tm_isdst)); }

}  // namespace

VIEWSAN_TOUCHES(time, if_done, out<time_t>(a))
VIEWSAN_TOUCHES(gettimeofday, if_done, out<timeval>(a), out<struct timezone>(b))
VIEWSAN_TOUCHES(clock_gettime, if_done, out<timespec>(b))
VIEWSAN_FORMS(clock_gettime, clock_getres, sched_rr_get_interval)
VIEWSAN_TOUCHES(clock_settime, if_done, in<timespec>(b))
VIEWSAN_TOUCHES(clock_getcpuclockid, if_zero, out<clockid_t>(b))
VIEWSAN_FORMS(clock_getcpuclockid, pthread_getcpuclockid)
VIEWSAN_TOUCHES(timespec_get, if_positive, out<timespec>(a))
VIEWSAN_TOUCHES(nanosleep, always, only_if(!if_done(result) && errno == EINTR, out<timespec>(b)))
VIEWSAN_TOUCHES(clock_nanosleep, always,
                only_if(as_int(result) == EINTR && (b & TIMER_ABSTIME) == 0, out<timespec>(d)))
VIEWSAN_TOUCHES(ftime, if_done, out<timeb>(a))
VIEWSAN_TOUCHES(getitimer, if_done, out<itimerval>(b))
VIEWSAN_TOUCHES(timer_gettime, if_done, out<itimerspec>(b))
VIEWSAN_SYSTEM_CALLS(time, gettimeofday, clock_gettime, clock_getres, nanosleep, getitimer,
                     timer_gettime)

// libc's `times` answers a bad pointer with 0.
VIEWSAN_TOUCHES(times, if_not_null, out<tms>(a))

// Those without `_r` return one buffer to all threads.
VIEWSAN_TOUCHES(gmtime, always, in<time_t>(a), out<tm>(result))
VIEWSAN_FORMS(gmtime, gmtime_r, localtime_r)
VIEWSAN_TOUCHES(localtime, always, in<time_t>(a), out<tm>(result), in_time_zone())
VIEWSAN_TOUCHES(asctime, if_not_null, in_fields(a), out_text(result))
VIEWSAN_FORMS(asctime, asctime_r)
VIEWSAN_TOUCHES(ctime, if_not_null, in<time_t>(a), out_text(result), in_time_zone())
VIEWSAN_TOUCHES(ctime_r, if_not_null, in<time_t>(a), out_text(result))
VIEWSAN_TOUCHES(getdate, if_not_null, in_text(a), out<tm>(result))
VIEWSAN_TOUCHES(getdate_r, if_zero, in_text(a), out<tm>(b))

VIEWSAN_TOUCHES(tzset, always, in_time_zone())
VIEWSAN_TOUCHES(mktime, always, out<tm>(a), in_time_zone())
VIEWSAN_FORMS(mktime, timelocal)
VIEWSAN_TOUCHES(timegm, always, out<tm>(a))

VIEWSAN_TOUCHES(strftime, always, in_text(c), in<tm>(d), only_if(result != 0, out(a, result + 1)))
VIEWSAN_FORMS(strftime, strftime_l, __strftime_l)
VIEWSAN_TOUCHES(wcsftime, always, in_wide(c), in<tm>(d), only_if(result != 0, out_wide(a)))
VIEWSAN_FORMS(wcsftime, wcsftime_l, __wcsftime_l)

// It stores only the fields that the format names, so those that changed are the ones it wrote.
VIEWSAN_AROUND(strptime) {
  const auto before = value_at<std::array<int, offsetof(tm, tm_isdst) / sizeof(int)>>(c);
  const Word result = real(a, b, c, d, e, f);
  if (result != 0) check_touches(call, {in(a, result - a), in_text(b)});
  for (const int* field = pointer_to<int>(c); const int old : before) {
    if (*field != old) call.writes(field);
    ++field;
  }
  return result;
}
VIEWSAN_FORMS(strptime, strptime_l)

}  // namespace viewsan::rt
