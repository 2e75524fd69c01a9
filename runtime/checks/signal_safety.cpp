#include "checks/signal_safety.hpp"

#include <fmt/core.h>
#include <unwind.h>

#include <cstring>

#include "base/own_stack.hpp"
#include "checks/memory.hpp"
#include "libc/signal_safe.hpp"
#include "report/callees.hpp"
#include "report/reporter.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

// The signal whose handler is being checked, or zero. It outlasts a handler that is left by a jump.
extern "C" {
[[gnu::used]] VIEWSAN_TLS viewsan::rt::u8 viewsan_handled_signal = 0;
}

namespace viewsan::rt {
namespace {

// Beyond POSIX's list, glibc's bare system calls and its functions that keep no state are safe.
// `backtrace` and `pthread_once` are so once they have run, which is how profilers use them.
constexpr std::string_view kSafeFunctions =
    " " VIEWSAN_SIGNAL_SAFE_FUNCTIONS
    ", "
    "atof, atoi, atol, atoll, backtrace, backtrace_symbols_fd, basename, bcopy, brk, bsd_signal, "
    "bsearch, bzero, chroot, clock, clock_getcpuclockid, clock_getres, clock_nanosleep, "
    "clock_settime, clone, close_range, closefrom, copy_file_range, dirname, eaccess, "
    "epoll_create, epoll_create1, epoll_ctl, epoll_pwait, epoll_pwait2, epoll_wait, euidaccess, "
    "eventfd, eventfd_read, eventfd_write, explicit_bzero, fallocate, fanotify_init, feof, "
    "ferror, fgetxattr, fileno, flistxattr, flock, fremovexattr, frexp, frexpf, frexpl, "
    "fsetxattr, fstatfs, fstatvfs, futimes, fxstat, fxstatat, getcpu, getdents, getdomainname, "
    "getentropy, getenv, gethostname, getitimer, getpgid, getrandom, getrlimit, getrusage, "
    "getsid, gettid, gettimeofday, getxattr, gsignal, index, inet_addr, inet_aton, inet_ntop, "
    "inet_pton, inotify_add_watch, inotify_init, inotify_init1, inotify_rm_watch, ioctl, isatty, "
    "killpg, lchown, lgetxattr, listxattr, llistxattr, lockf, lremovexattr, lsetxattr, lutimes, "
    "lxstat, madvise, memcmpeq, memfd_create, memrchr, mincore, mlock, mlockall, mmap, modf, "
    "modff, modfl, mprotect, mq_getattr, mq_receive, mq_send, mq_setattr, mq_timedreceive, "
    "mq_timedsend, mremap, msgctl, msgrcv, msgsnd, msync, munlock, munmap, nanosleep, "
    "pidfd_getfd, pidfd_open, pidfd_send_signal, pkey_mprotect, posix_fadvise, posix_fallocate, "
    "prctl, preadv, preadv2, preadv64v2, prlimit, process_vm_readv, process_vm_writev, "
    "pthread_getaffinity_np, pthread_getcpuclockid, pthread_getspecific, pthread_once, "
    "pthread_setcanceltype, pthread_sigqueue, pthread_testcancel, pwritev, pwritev2, pwritev64v2, "
    "quick_exit, rand_r, random_r, rawmemchr, readahead, readv, recvmmsg, remove, removexattr, "
    "remquo, remquof, remquol, renameat2, rindex, sbrk, sched_getaffinity, sched_getparam, "
    "sched_setaffinity, sched_yield, secure_getenv, sem_getvalue, sem_trywait, semctl, semop, "
    "semtimedop, sendfile, sendmmsg, setitimer, setrlimit, setxattr, shmat, shmctl, shmdt, "
    "sigaltstack, sigandset, siginterrupt, sigisemptyset, signalfd, sigorset, sigtimedwait, "
    "sigwait, sigwaitinfo, sincos, sincosf, sincosl, splice, ssignal, statfs, statvfs, statx, "
    "strcasecmp, strcasestr, strchrnul, strncasecmp, strsep, strtod, strtof, strtoimax, strtol, "
    "strtold, strtoll, strtoul, strtoull, strtoumax, strverscmp, swab, swapcontext, "
    "sync_file_range, syncfs, syscall, sysinfo, sysv_signal, tee, tgkill, thrd_sleep, thrd_yield, "
    "timerfd_create, timerfd_gettime, timerfd_settime, timespec_get, truncate, ualarm, usleep, "
    "vfork, vmsplice, wait3, wait4, wcscasecmp, wcschrnul, wcsncasecmp, wcstod, wcstol, wcstoll, "
    "wcstoul, wcstoull, wmempcpy, writev, xpg_basename, xstat, ";

// Without the marks of its fortified, unlocked, 64-bit or ISO C form.
std::string_view plain_name(std::string_view name) {
  for (const std::string_view prefix : {"__isoc99_", "__isoc23_", "__"}) {
    if (name.starts_with(prefix)) name.remove_prefix(prefix.size());
  }
  for (const std::string_view suffix : {"_chk", "_2", "_unlocked", "64"}) {
    if (name.ends_with(suffix)) name.remove_suffix(suffix.size());
  }
  return name;
}

bool is_safe(std::string_view name) {
  for (Size at = 0; (at = kSafeFunctions.find(name, at + 1)) != std::string_view::npos;) {
    const char next = kSafeFunctions[at + name.size()];
    if (kSafeFunctions[at - 1] == ' ' && (next == ',' || next == ' ')) return true;
  }
  return false;
}

// A handler may have been left by `siglongjmp`, an exception or a switch of context.
bool is_inside_handler() {
  bool is_found = false;
  _Unwind_Backtrace(
      [](_Unwind_Context* frame, void* found) {
        if (_Unwind_GetRegionStart(frame) != address_of(&run_asynchronous_handler)) {
          return _URC_NO_REASON;
        }
        *static_cast<bool*>(found) = true;
        return _URC_END_OF_STACK;
      },
      &is_found);
  return is_found;
}

std::string name_of_signal(int signal) {
  const char* name = sigabbrev_np(signal);
  return name != nullptr ? fmt::format("SIG{}", name)
                         : fmt::format("SIGRTMIN+{}", signal - SIGRTMIN);
}

void report_call(Thread& thread, std::string_view function, int signal, StackId stack) {
  Finding finding{.kind = Kind::signal_unsafe, .subject = Subject::other};
  finding.headline = fmt::format("call of {}, which is not async-signal-safe, in a handler of {}",
                                 readable_name(std::string(function)), name_of_signal(signal));
  finding.steps = {describe_step("Call", thread.id, stack)};
  finding.notes = {"The frames below the handler are those that the signal interrupted."};
  report(finding);
}

}  // namespace

[[gnu::noinline]] void run_asynchronous_handler(SignalHandler handler, int signal, siginfo_t* info,
                                                void* context) {
  const u8 outer = std::exchange(viewsan_handled_signal, signal);
  handler(signal, info, context);
  viewsan_handled_signal = outer;
}

void check_signal_safety(std::string_view function, Origin origin) {
  if (viewsan_handled_signal == 0) return;
  observe([&](Thread& thread) {
    if (is_safe(plain_name(function))) return;
    const KeepErrno keep_errno;
    const int signal = std::exchange(viewsan_handled_signal, 0);
    if (!on_own_stack(is_inside_handler)) return;
    const StackId stack = thread.calls.intern(origin);
    if (is_first_meeting(Kind::signal_unsafe, stack, 0)) {
      on_own_stack([&] { report_call(thread, plain_name(function), signal, stack); });
    }
  });
}

extern "C" [[gnu::used]] void viewsan_on_detour(const char* function, Address return_address) {
  if (role_at(return_address) == ModuleRole::runtime) return;
  check_signal_safety(function, CallStack::caller(return_address));
}

}  // namespace viewsan::rt
