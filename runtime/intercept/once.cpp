// One-time initialisation: `pthread_once`, C11's `call_once`, and the guards of local statics.
#include <linux/futex.h>

#include <climits>

#include "checks/deadlock.hpp"
#include "checks/signalling.hpp"
#include "explore/hooks.hpp"
#include "intercept/wrap.hpp"
#include "libc/locks.hpp"

namespace viewsan::rt {
namespace {

struct Once {
  const void* flag;
  void (*routine)();
  Caller caller;
};

VIEWSAN_TLS const Once* pending_once = nullptr;

void run_once() {
  const Once once = *pending_once;
  struct Attempt {
    const void* flag;
    bool gave_heap;
    ~Attempt() {
      if (explore::is_explored()) explore::before_unlock(flag);
      initialiser_ending(flag, gave_heap);
    }
  } const attempt{once.flag, initialiser_starting(once.flag, true, once.caller)};
  once.routine();
}

Wait wait_for_initialiser(const void* flag, bool is_lost_in_fork) {
  return {
      .what = Wait::For::initialiser, .target = address_of(flag), .is_private = is_lost_in_fork};
}

// A forked child begins a `pthread_once` afresh.
template <class Enter>
int enter_once(const void* flag, Caller caller, Enter enter) {
  const int state = __atomic_load_n(static_cast<const int*>(flag), __ATOMIC_RELAXED);
  if ((state & libc::kOnceRunning) == 0) return enter();
  const WatchedWait watched(wait_for_initialiser(flag, false), caller);
  return enter();
}

// The C++ ABI gives the guard's first byte to compiled code, which reads it as "done". The rest is
// ours, as the C++ libraries' own versions may be linked statically and so be out of reach.
class Guard {
 public:
  // Returns whether the caller has to initialise.
  bool begin(Caller caller) {
    if (explore::is_explored()) explore::await_initialiser(this, kDone);
    for (int seen = 0; !word_.compare_exchange_strong(seen, kRunning); seen = 0) {
      if ((seen & kDone) != 0) return false;
      if (word_.compare_exchange_strong(seen, seen | kWaiting)) {
        const WatchedWait watched(wait_for_initialiser(this, true), caller);
        kernel(SYS_futex, &word_, FUTEX_WAIT_PRIVATE, seen | kWaiting, nullptr);
      }
    }
    return true;
  }

  void end(bool done) {
    if ((word_.exchange(done ? kDone : 0) & kWaiting) == 0) return;
    kernel(SYS_futex, &word_, FUTEX_WAKE_PRIVATE, INT_MAX);
  }

 private:
  static constexpr int kDone = 1;
  static constexpr int kRunning = 1 << 8;
  static constexpr int kWaiting = 1 << 16;

  std::atomic<int> word_;
};

void end_guard(Guard* guard, bool done) {
  if (explore::is_explored()) explore::before_unlock(guard);
  initialiser_ending(guard, true);
  guard->end(done);
}

}  // namespace

VIEWSAN_WRAP(int, pthread_once, void* flag, void (*routine)()) {
  const Once once{flag, routine, Caller()};
  if (explore::is_explored()) explore::await_initialiser(flag, libc::kOnceDone);
  pending_once = &once;
  const int result = enter_once(flag, once.caller, [&] { return real(flag, run_once); });
  initialiser_seen(flag);
  return result;
}
VIEWSAN_ALIAS(call_once, pthread_once);

VIEWSAN_REPLACE(int, __cxa_guard_acquire, Guard* guard) {
  const bool initialises = guard->begin(Caller());
  initialises ? static_cast<void>(initialiser_starting(guard, false, Caller()))
              : initialiser_seen(guard);
  return initialises ? 1 : 0;
}

VIEWSAN_REPLACE(void, __cxa_guard_release, Guard* guard) { end_guard(guard, true); }
VIEWSAN_REPLACE(void, __cxa_guard_abort, Guard* guard) { end_guard(guard, false); }

}  // namespace viewsan::rt
