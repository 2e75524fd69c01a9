// What each blocked thread waits for. A thread notes its wait just before it blocks, and withdraws
// it just after, so a thread whose wait is noted may have been woken already.
//
// All of this is used inside sections.
#pragma once

#include "base/lock.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

struct Wait {
  enum class For : u8 {
    lock,
    initialiser,
    thread,
    condition,
    unused_condition,  // Its destruction waits for those that wait on it.
    semaphore,
    barrier,
    futex,
    own_end,  // The thread will do nothing more.
  };

  For what = For::lock;
  Address target = 0;  // An object's address or a thread's id.
  LockMode mode = LockMode::exclusive;
  bool is_private = true;  // Neither time, another process nor the kernel can end it.
  bool spins = false;
  Address mutex = 0;  // The one that a wait on a condition variable must take again.
  u64 value = 0;      // The identity of the lock that it needs, or whatever `is_unmet` looks for.
  // Whether the object itself is still as the thread found it.
  bool (*is_unmet)(const Wait&) = [](const Wait&) { return true; };
  StackId stack = kEmptyStack;

  // The lock or initialiser without which the thread cannot go on, if any.
  Address needed_lock() const {
    return what == For::lock || what == For::initialiser ? target : mutex;
  }
  bool is_cancellation_point() const {
    return what == For::thread || what == For::condition || what == For::semaphore;
  }
  bool needs_wake() const { return what == For::condition || what == For::futex; }
};

struct Waiter {
  static constexpr ThreadId kNobody = ~ThreadId{0};

  // It guards the fields below, and the thread's held locks while it waits.
  Lock lock;
  std::atomic<ThreadId> waiting_thread = kNobody;
  std::atomic<bool> is_looking = false;  // It looks for a deadlock, and has not blocked yet.
  Wait wait;
  int kernel_id = 0;
  u64 waits = 0;
  // To a thread that waits for one, a running initialiser is a lock that this thread holds.
  std::vector<HeldLock> initialisers;

  // These two are the thread's own.
  std::vector<Address> counted;
  const Thread* last_hope = nullptr;  // The thread that last showed that the run could go on.
};

Waiter& waiter_of(Thread& thread);

void note_wait(Thread& thread, const Wait& wait);
// Returns the wait, if there was one. `took_wake` is false when it timed out or was interrupted.
std::optional<Wait> withdraw_wait(Thread& thread, bool took_wake);

inline bool is_waiting(const Thread& thread) {
  const Waiter* waiter = thread.waiter;
  return waiter != nullptr && waiter->waiting_thread == thread.id;
}

// Up to `count` of those that wait on a condition variable or futex are about to be woken.
void note_wakes(Address target, u32 count);
bool has_wakes(Address target);

// Until the thread ends.
void note_cancelled(ThreadId thread);
void forget_cancelled(ThreadId thread);

// These two are quick, and may be wrongly true.
bool may_be_held_by_waiter(Address lock);
bool may_be_joined(ThreadId thread);

// A lock or initialiser whose holder has ended, or did not survive a fork.
struct Orphan {
  HeldLock lock;
  bool is_lost_in_fork;
};

// The thread will never give up what it holds.
void note_orphans(Thread& holder, bool is_lost_in_fork);
void forget_orphan(Address lock);
bool has_orphans();
std::optional<Orphan> orphan_at(Address lock);

// In a forked child, while the threads that did not survive are still listed.
void forget_waits_of_others(const Thread& survivor);

// A waiting thread, as it was at one moment.
struct Blocked {
  ThreadId id;
  int kernel_id;
  bool is_looking;
  bool is_cancelled;  // A request is pending, and this wait would act on it.
  u64 waits;
  Wait wait;
  std::vector<HeldLock> holdings;

  // What it holds that keeps the wait from ending.
  const HeldLock* in_the_way_of(const Wait& wait) const;
};

std::optional<Blocked> as_blocked(const Thread& thread);

}  // namespace viewsan::rt
