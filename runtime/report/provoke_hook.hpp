// The one way in which the layers below `provoke` reach it. Every call is made inside a section and
// with none of the runtime's locks held, and those before `locked` may pause the thread.
#pragma once

#include "model/access.hpp"
#include "report/finding.hpp"

namespace viewsan::rt {

// These belong to higher layers. The hook lies here because the reporter is its lowest caller.
struct Faults;
struct LockEdge;
struct Origin;
struct Thread;
struct ThreadHandle;

class ProvokeHook {
 public:
  virtual ~ProvokeHook() = default;

  // Before the check of an access. Returns whether `accessed` is to follow the check.
  virtual bool accessing(Thread& thread, Range range, AccessKind kind, Origin origin) = 0;
  virtual void accessed(Thread& thread) = 0;
  virtual void freeing(Thread& thread, Range block, Origin origin) = 0;
  // Before a lock, a semaphore or an atomic that may serve as one is taken.
  virtual void taking(Thread& thread, Address object, Origin origin) = 0;
  // Before an atomic releases. Other releases take effect only after `epoch_ended`.
  virtual void releasing(Thread& thread) = 0;
  virtual void epoch_ended(Thread& thread) = 0;

  // The lock is the last of those that the thread holds.
  virtual void locked(Thread& thread) = 0;
  // Before they are described, which takes long, and whether or not they are shown.
  virtual void faulted(Thread& thread, const Faults& faults, Origin origin) = 0;
  virtual void found_cycle(const std::vector<LockEdge>& cycle) = 0;
  virtual void forked(Thread& parent, Thread& child) = 0;
  virtual void joined(Thread& joiner, const ThreadHandle& handle) = 0;
  virtual void timed_wait_began(Thread& thread, u64 milliseconds, Origin origin) = 0;
  virtual void timed_wait_ended(Thread& thread) = 0;

  // These two come under the reporter's lock. The first adds the pauses that led to the finding.
  virtual Finding explain(Finding finding) = 0;
  virtual void shown() = 0;
};

// Null unless the process runs under `viewsan provoke`.
extern VIEWSAN_LOCAL constinit ProvokeHook* provoke_hook;

}  // namespace viewsan::rt
