// Signals, timers, and the notifications for which the C library starts threads.
#include "process/signals.hpp"

#include <aio.h>
#include <sys/time.h>

#include <span>

#include "checks/descriptors.hpp"
#include "intercept/table.hpp"
#include "process/lifecycle.hpp"
#include "process/timers.hpp"

namespace viewsan::rt {
namespace {

constinit std::atomic<u64> interrupting = 0;  // The signals named to `siginterrupt`.

u64 bit_of(int signal) { return u64{1} << (static_cast<unsigned>(signal) % 64); }

sighandler_t set_handler(int signal, sighandler_t handler, unsigned flags) {
  struct sigaction action{};
  struct sigaction old{};
  action.sa_handler = handler;
  action.sa_flags = static_cast<int>(flags);
  return change_signal_action(signal, &action, &old) == 0 ? old.sa_handler : SIG_ERR;
}

// The request is ordered before the notification that it asks for.
void requested(const sigevent* event) {
  if (event == nullptr) return;
  if (event->sigev_notify == SIGEV_SIGNAL) signal_sending(event->sigev_signo);
  if (event->sigev_notify == SIGEV_THREAD) hand_to_libc();
}

// The C library's own threads do the reading and writing, through no wrapper.
void submitting(const aiocb* request, int operation) {
  if (operation == LIO_WRITE) descriptor_sending(request->aio_fildes);
  requested(&request->aio_sigevent);
}

}  // namespace

VIEWSAN_REPLACE(int, sigaction, int signal, const struct sigaction* action, struct sigaction* old) {
  const int error = change_signal_action(signal, action, old);
  if (error == 0) Call(Caller()).needs_room_for(old);
  return error;
}

VIEWSAN_REPLACE(sighandler_t, signal, int signal, sighandler_t handler) {
  return set_handler(signal, handler, (interrupting & bit_of(signal)) != 0 ? 0 : SA_RESTART);
}
VIEWSAN_ALIAS(bsd_signal, signal);
VIEWSAN_ALIAS(ssignal, signal);

VIEWSAN_REPLACE(sighandler_t, sigset, int signal, sighandler_t handler) {
  sigset_t one;
  sigset_t blocked;
  struct sigaction old{};
  sigemptyset(&one);
  if (sigaddset(&one, signal) != 0 || change_signal_action(signal, nullptr, &old) != 0 ||
      (handler != SIG_HOLD && set_handler(signal, handler, 0) == SIG_ERR)) {
    return SIG_ERR;
  }
  sigprocmask(handler == SIG_HOLD ? SIG_BLOCK : SIG_UNBLOCK, &one, &blocked);
  return sigismember(&blocked, signal) == 1 ? SIG_HOLD : old.sa_handler;
}

VIEWSAN_REPLACE(int, siginterrupt, int signal, int interrupts) {
  struct sigaction action{};
  if (change_signal_action(signal, nullptr, &action) != 0) return -1;
  interrupts != 0 ? interrupting |= bit_of(signal) : interrupting &= ~bit_of(signal);
  action.sa_flags = (action.sa_flags & ~SA_RESTART) | (interrupts != 0 ? 0 : SA_RESTART);
  return change_signal_action(signal, &action, nullptr);
}

VIEWSAN_REPLACE(sighandler_t, sysv_signal, int signal, sighandler_t handler) {
  return set_handler(signal, handler, SA_RESETHAND | SA_NODEFER);
}
VIEWSAN_ALIAS(__sysv_signal, sysv_signal);

VIEWSAN_BEFORE(raise, int signal) { signal_sending(signal); }
VIEWSAN_ALIAS(gsignal, raise);
VIEWSAN_BEFORE(kill, int /*process*/, int signal) { signal_sending(signal); }
VIEWSAN_BEFORE(killpg, int /*group*/, int signal) { signal_sending(signal); }
VIEWSAN_BEFORE(tgkill, int /*process*/, int /*thread*/, int signal) { signal_sending(signal); }
VIEWSAN_BEFORE(sigqueue, int /*process*/, int signal) { signal_sending(signal); }
VIEWSAN_BEFORE(pthread_kill, pthread_t /*thread*/, int signal) { signal_sending(signal); }
VIEWSAN_BEFORE(pthread_sigqueue, pthread_t /*thread*/, int signal) { signal_sending(signal); }

VIEWSAN_AFTER(sigwaitinfo, int signal, Memory /*set*/, const siginfo_t* details) {
  signal_accepted(signal);
  if (signal > 0) call.writes(details);
}
VIEWSAN_AFTER(sigtimedwait, int signal, Memory set, const siginfo_t* details) {
  wrap_sigwaitinfo::row(call, signal, set, details);
}
VIEWSAN_AFTER(sigwait, int error, Memory /*set*/, const int* signal) {
  if (error != 0) return;
  signal_accepted(*signal);
  call.writes(signal);
}

VIEWSAN_BEFORE(alarm, unsigned /*seconds*/) { signal_sending(SIGALRM); }
VIEWSAN_BEFORE(ualarm, unsigned /*microseconds*/) { signal_sending(SIGALRM); }
VIEWSAN_BEFORE(setitimer, int clock) {
  if (clock == ITIMER_REAL) signal_sending(SIGALRM);
  if (clock == ITIMER_VIRTUAL) signal_sending(SIGVTALRM);
  if (clock == ITIMER_PROF) signal_sending(SIGPROF);
}

VIEWSAN_WRAP(int, timer_create, clockid_t clock, const sigevent* event, timer_t* timer) {
  const TimerCreation creation(event);
  const int error = real(clock, creation.event(), timer);
  error == 0 ? creation.succeeded(*timer) : creation.failed();
  return error;
}
VIEWSAN_BEFORE(timer_settime, timer_t timer) { timer_arming(timer); }
VIEWSAN_BEFORE(timer_delete, timer_t timer) { timer_deleting(timer); }

VIEWSAN_BEFORE(mq_notify, int /*queue*/, const sigevent* event) { requested(event); }
VIEWSAN_BEFORE(getaddrinfo_a, int /*mode*/, Memory /*list*/, int /*count*/, const sigevent* event) {
  requested(event);
}
VIEWSAN_BEFORE(aio_read, const aiocb* request) { submitting(request, LIO_READ); }
VIEWSAN_ALIAS(aio_read64, aio_read);
VIEWSAN_BEFORE(aio_write, const aiocb* request) { submitting(request, LIO_WRITE); }
VIEWSAN_ALIAS(aio_write64, aio_write);
VIEWSAN_BEFORE(aio_fsync, int /*mode*/, const aiocb* request) { requested(&request->aio_sigevent); }
VIEWSAN_ALIAS(aio_fsync64, aio_fsync);
VIEWSAN_BEFORE(lio_listio, int /*mode*/, const aiocb* const* list, int count,
               const sigevent* event) {
  for (const aiocb* request : std::span(list, std::max(count, 0))) {
    if (request != nullptr) submitting(request, request->aio_lio_opcode);
  }
  requested(event);
}
VIEWSAN_ALIAS(lio_listio64, lio_listio);

// glibc notes the operation in the request.
VIEWSAN_AFTER(aio_error, int error, const aiocb* request) {
  if (error == 0 && request->aio_lio_opcode == LIO_READ) descriptor_received(request->aio_fildes);
}
VIEWSAN_ALIAS(aio_error64, aio_error);
VIEWSAN_AFTER(aio_return, long size, const aiocb* request) {
  if (size >= 0) wrap_aio_error::row(call, 0, request);
}
VIEWSAN_ALIAS(aio_return64, aio_return);

}  // namespace viewsan::rt
