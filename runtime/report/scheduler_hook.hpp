// The one way in which the layers below `explore` reach an exploration. On the threads of an
// explored execution, it takes the place of the usual reporting, ending and choice of addresses.
#pragma once

#include "report/finding.hpp"

namespace viewsan::detail {
class Call;
}

namespace viewsan::rt {

// These belong to higher layers. The hook lies here because the reporter is its lowest caller.
class Caller;
struct Chunk;
struct Conflict;
struct Request;
struct Thread;

class SchedulerHook {
 public:
  virtual ~SchedulerHook() = default;

  // These come inside a section. A finding that is suppressed never comes.
  virtual void found(const Finding& finding) = 0;
  // Comes first for each race, suppressed or not, with the code address of its later access.
  virtual void raced(const Conflict& conflict, Address code_address) = 0;
  // A call that is checked for linearizability begins or returns; and all such calls are freed.
  virtual void note_call(const detail::Call& call, u32 stack, bool returns) = 0;
  virtual void forget_calls() = 0;
  // Neither of these returns.
  virtual void halted() = 0;
  virtual void exiting(int status) = 0;

  // Gives the other threads this long, by the execution's clock.
  virtual void sleep_at_exit(int milliseconds) = 0;
  // After the handlers of `exit`: gives the threads that are left a turn, even if they sleep.
  virtual void let_stragglers_run() = 0;

  // The allocator's calls, in place of the heap and its quarantine. Both are made inside a section,
  // with no lock held.
  virtual Chunk supply(Thread& thread, const Request& request, Caller caller) = 0;
  virtual void take_back(Thread& thread, Chunk chunk, Caller caller) = 0;
};

// Null on a thread that is not explored.
extern VIEWSAN_TLS SchedulerHook* scheduler_hook;

}  // namespace viewsan::rt
