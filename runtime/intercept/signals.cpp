// Signals, timers, and the notifications for which the C library starts threads.
#include "checks/signals.hpp"

#include "checks/lifecycle.hpp"
#include "intercept/table.hpp"

namespace viewsan::rt {
namespace {

sighandler_t set_handler(int signal, sighandler_t handler, unsigned flags) {
  struct sigaction action{};
  struct sigaction old{};
  action.sa_handler = handler;
  action.sa_flags = static_cast<int>(flags);
  return change_signal_action(signal, &action, &old) == 0 ? old.sa_handler : SIG_ERR;
}

void hand_to_libc() {
  observe([](Thread& thread) { handed_to_libc.send(thread); });
}

}  // namespace

VIEWSAN_REPLACE(int, sigaction, int signal, const struct sigaction* action, struct sigaction* old) {
  return change_signal_action(signal, action, old);
}

VIEWSAN_REPLACE(sighandler_t, signal, int signal, sighandler_t handler) {
  return set_handler(signal, handler, SA_RESTART);
}
VIEWSAN_ALIAS(bsd_signal, signal);

VIEWSAN_REPLACE(sighandler_t, sysv_signal, int signal, sighandler_t handler) {
  return set_handler(signal, handler, SA_RESETHAND | SA_NODEFER);
}
VIEWSAN_ALIAS(__sysv_signal, sysv_signal);

VIEWSAN_BEFORE(raise, int signal) { signal_sending(signal); }
VIEWSAN_BEFORE(kill, int /*process*/, int signal) { signal_sending(signal); }
VIEWSAN_BEFORE(killpg, int /*group*/, int signal) { signal_sending(signal); }
VIEWSAN_BEFORE(tgkill, int /*process*/, int /*thread*/, int signal) { signal_sending(signal); }
VIEWSAN_BEFORE(sigqueue, int /*process*/, int signal) { signal_sending(signal); }
VIEWSAN_BEFORE(pthread_kill, pthread_t /*thread*/, int signal) { signal_sending(signal); }
VIEWSAN_BEFORE(pthread_sigqueue, pthread_t /*thread*/, int signal) { signal_sending(signal); }

VIEWSAN_AFTER(sigwaitinfo, int signal) { signal_accepted(signal); }
VIEWSAN_AFTER(sigtimedwait, int signal) { signal_accepted(signal); }
VIEWSAN_AFTER(sigwait, int error, Memory /*set*/, const int* signal) {
  if (error == 0) signal_accepted(*signal);
}

#define VIEWSAN_ARMS(name) \
  VIEWSAN_BEFORE(name, Word /*first*/) { hand_to_libc(); }

VIEWSAN_ARMS(alarm)
VIEWSAN_ARMS(ualarm)
VIEWSAN_ARMS(setitimer)
VIEWSAN_ARMS(timer_settime)
VIEWSAN_ARMS(mq_notify)
VIEWSAN_ARMS(mq_send)
VIEWSAN_ARMS(mq_timedsend)
VIEWSAN_ARMS(aio_read)
VIEWSAN_ARMS(aio_read64)
VIEWSAN_ARMS(aio_write)
VIEWSAN_ARMS(aio_write64)
VIEWSAN_ARMS(aio_fsync)
VIEWSAN_ARMS(aio_fsync64)
VIEWSAN_ARMS(lio_listio)
VIEWSAN_ARMS(lio_listio64)
VIEWSAN_ARMS(getaddrinfo_a)

}  // namespace viewsan::rt
