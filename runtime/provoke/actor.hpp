// What provoking keeps for each thread: the locks that it held in its recent epochs, and how much
// of its view it owes to luck.
#pragma once

#include "base/lock.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt::provoke {

// What holds for all the accesses of one epoch. For that, taking a lock begins an epoch too.
struct Context {
  static constexpr Size kLocks = 4;

  // The outermost that are held: twice the identity, plus one if it is held for reading.
  std::array<u32, kLocks> locks{};
  // The call that took the outermost lock, or failing that a semaphore or an atomic.
  StackId taking = kEmptyStack;
  u32 moment = 0;  // By the coarse clock.
  bool is_by_main = false;

  bool is_locked() const { return locks[0] != 0; }
  bool excludes(const Context& other) const;
  // Whether it holds a lock that the other does not, or only for reading.
  bool is_safer_than(const Context& other) const;
};

class Actor {
 public:
  // Of the calling thread.
  static Actor& of(Thread& thread);
  static void fork(Thread& parent, Thread& child);
  static void join(Thread& joiner, const ThreadHandle& handle);
  // With the moment at which the epoch ended. Nothing if that was too many epochs ago.
  static std::optional<Context> context_at(Time time);

  // Of the present epoch.
  const Context& context(Thread& thread) {
    if (stamped_ != thread.views.now()) stamp(thread);
    return context_;
  }
  void note_taking(Thread& thread, Address object, StackId stack);
  void note_locked(Thread& thread);
  void note_releasing() { taken_object_ = 0; }
  // The thread has used, under a lock, what another wrote under it.
  void note_flow(Time written) { flow_.raise(written); }

  bool is_own(Time time) const {
    return time.slot() == first_.slot() && time.epoch() >= first_.epoch();
  }
  // Whether it is this thread's own time, or one that thread starts and joins put before it.
  bool is_always_after(Time time) const { return firm_.covers(time) || is_own(time); }
  // Whether a lock came between, and the thread has used nothing that was written since.
  bool is_after_by_chance(Time time) const { return at_lock_.covers(time) && !flow_.covers(time); }

 private:
  struct Past {
    Epoch epoch;
    Context context;
  };
  static constexpr Size kRemembered = 4096;

  static Actor& in_slot(Slot slot);
  void begin(const Thread& thread, View firm);
  void stamp(Thread& thread);
  void begin_epoch(Thread& thread);

  // Other threads read these four under the lock.
  Lock lock_;
  ThreadId id_ = ~ThreadId{0};
  View firm_;
  Past* past_ = reserve_array<Past>(kRemembered, "provoking");

  Time first_;
  View at_lock_;
  View flow_;
  Context context_;
  Time stamped_;
  Address taken_object_ = 0;  // From its taking to the next release.
  std::pair<Address, StackId> last_lock_;
};

}  // namespace viewsan::rt::provoke
