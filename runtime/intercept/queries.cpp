// The functions that tell about the process, its children, its terminal and the system.
#include <pthread.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>
#include <termios.h>

#include <csignal>

#include "intercept/rows.hpp"

namespace viewsan::rt {
namespace {

// The kernel has 64 signals, and libc touches only their word.
using SignalSet = u64;

}  // namespace

VIEWSAN_TOUCHES(uname, if_done, out<utsname>(a))
VIEWSAN_TOUCHES(sysinfo, if_done, out<struct sysinfo>(a))
VIEWSAN_TOUCHES(gethostname, if_done, out_text(a, b))
VIEWSAN_FORMS(gethostname, __gethostname_chk, getdomainname, __getdomainname_chk)
VIEWSAN_TOUCHES(confstr, always, out(b, std::min(result, c)))
VIEWSAN_FORMS(confstr, __confstr_chk)
VIEWSAN_TOUCHES(getloadavg, if_positive, out(a, as_int(result) * sizeof(double)))
VIEWSAN_TOUCHES(getrandom, if_done, out(a, result))
VIEWSAN_TOUCHES(getentropy, if_done, out(a, b))
VIEWSAN_TOUCHES(arc4random_buf, always, out(a, b))
VIEWSAN_TOUCHES(getrusage, if_done, out<rusage>(b))
VIEWSAN_TOUCHES(getrlimit, if_done, out<rlimit>(b))
VIEWSAN_FORMS(getrlimit, getrlimit64)
VIEWSAN_TOUCHES(getresuid, if_done, out<uid_t>(a), out<uid_t>(b), out<uid_t>(c))
VIEWSAN_FORMS(getresuid, getresgid)
VIEWSAN_TOUCHES(getgroups, if_done, only_if(as_int(a) != 0, out(b, as_int(result) * sizeof(gid_t))))
VIEWSAN_FORMS(getgroups, __getgroups_chk)
VIEWSAN_TOUCHES(mincore, if_done, out(c, round_up(b, kPageSize) / kPageSize))
VIEWSAN_TOUCHES(backtrace_symbols, always, in(a, as_int(b) * sizeof(Memory)))

VIEWSAN_TOUCHES(sched_getaffinity, if_zero, out(c, b))
VIEWSAN_FORMS(sched_getaffinity, pthread_getaffinity_np, pthread_attr_getaffinity_np)
VIEWSAN_TOUCHES(sched_getparam, if_done, out<sched_param>(b))
VIEWSAN_TOUCHES(pthread_getschedparam, if_zero, out<int>(b), out<sched_param>(c))
VIEWSAN_TOUCHES(pthread_getname_np, if_zero, out_text(b, c))

VIEWSAN_TOUCHES(pthread_attr_getdetachstate, if_zero, out<int>(b))
VIEWSAN_FORMS(pthread_attr_getdetachstate, pthread_attr_getinheritsched, pthread_attr_getschedparam,
              pthread_attr_getschedpolicy, pthread_attr_getscope, pthread_barrierattr_getpshared,
              pthread_condattr_getclock, pthread_condattr_getpshared,
              pthread_mutexattr_getprioceiling, pthread_mutexattr_getprotocol,
              pthread_mutexattr_getpshared, pthread_mutexattr_getrobust, pthread_mutexattr_gettype,
              pthread_rwlockattr_getkind_np, pthread_rwlockattr_getpshared)
VIEWSAN_TOUCHES(pthread_attr_getstacksize, if_zero, out<Size>(b))
VIEWSAN_FORMS(pthread_attr_getstacksize, pthread_attr_getguardsize)
VIEWSAN_TOUCHES(pthread_attr_getstack, if_zero, out<Memory>(b), out<Size>(c))

VIEWSAN_TOUCHES(sigemptyset, if_done, out<SignalSet>(a))
VIEWSAN_FORMS(sigemptyset, sigfillset, sigaddset, sigdelset, sigpending)
VIEWSAN_TOUCHES(sigismember, if_done, in<SignalSet>(a))
VIEWSAN_TOUCHES(sigandset, if_done, out<SignalSet>(a), in<SignalSet>(b), in<SignalSet>(c))
VIEWSAN_FORMS(sigandset, sigorset)

VIEWSAN_TOUCHES(wait, if_positive, out<int>(a))
VIEWSAN_TOUCHES(waitpid, if_positive, out<int>(b))
VIEWSAN_TOUCHES(wait3, if_positive, out<int>(a), out<rusage>(c))
VIEWSAN_TOUCHES(wait4, if_positive, out<int>(b), out<rusage>(d))
VIEWSAN_TOUCHES(waitid, if_done, out(c, offsetof(siginfo_t, si_status) + sizeof(int)))
VIEWSAN_TOUCHES(posix_spawn, if_zero, out<pid_t>(a), in_text(b))
VIEWSAN_FORMS(posix_spawn, posix_spawnp)

VIEWSAN_TOUCHES(tcgetattr, if_done, out<termios>(b))
VIEWSAN_TOUCHES(tcsetattr, if_done, in<termios>(c))
VIEWSAN_TOUCHES(ttyname_r, if_zero, out_text(b, c))
VIEWSAN_FORMS(ttyname_r, __ttyname_r_chk, ptsname_r, __ptsname_r_chk)
VIEWSAN_TOUCHES(getlogin_r, if_zero, out_text(a, b))
VIEWSAN_FORMS(getlogin_r, __getlogin_r_chk)

VIEWSAN_SYSTEM_CALLS(uname, sysinfo, getrandom, getrusage, getrlimit, getresuid, getresgid,
                     getgroups, mincore, sched_getparam, wait4, waitid)

}  // namespace viewsan::rt
