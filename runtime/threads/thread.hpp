// The state of one thread or fiber. These objects are reused and never freed, so a trace outlives
// its thread until another thread overwrites it.
#pragma once

#include <pthread.h>

#include <memory>

#include "model/thread_views.hpp"
#include "report/finding.hpp"
#include "threads/call_stack.hpp"
#include "threads/company.hpp"
#include "threads/gate.hpp"

namespace viewsan::rt {

// Kept here for the layers above, which make them on first use.
class HeapCache;
class LocalStore;
class ReadSet;
struct Waiter;

// Objects that a thread has given back to a pool, and will be given again first.
struct Stash {
  u32 count = 0;
  std::array<u32, 31> numbers{};

  bool is_full() const { return count == numbers.size(); }
  u32 take() { return numbers[--count]; }
  void give(u32 number) { numbers[count++] = number; }
};

using ScopeId = u32;
inline constexpr ScopeId kNoScope = 0;
inline constexpr unsigned kScopeBits = 24;

// How many forks led to this process, modulo 64.
inline constinit u8 fork_depth = 0;

// Who acquired a resource, where, and on what terms.
struct Acquisition {
  StackId stack = kEmptyStack;
  ThreadId thread = kMainThread;
  ScopeId scope : kScopeBits = kNoScope;
  bool exempt : 1 = false;          // Never a leak, and a root of the scan.
  bool by_initialiser : 1 = false;  // No leak while it is reachable.
  u32 process : 6 = fork_depth;

  // What a forked child inherits is not its to give back.
  bool is_owed() const { return !exempt && process == fork_depth; }
};

enum class LockMode : u8 { exclusive, shared };

struct HeldLock {
  Address address;
  u64 identity;  // Unlike the address, never reused.
  Acquisition acquisition;
  LockMode mode;
};

// What outlives a thread until it is joined or detached.
struct ThreadHandle {
  ThreadId id = kMainThread;
  pthread_t native = 0;
  Acquisition creation;
  Address value = 0;  // The argument until the thread starts, and then its result.
  bool registered = false;
  bool detached = false;
  bool finished = false;
  bool finished_before_exit = false;
  Time last;
  View final_view;
};

// All that starts afresh with each thread.
struct ThreadStatus {
  ThreadId id = kMainThread;
  ScopeId scope = kNoScope;
  int ignoring_reads = 0;
  int ignoring_writes = 0;
  int ignoring_sync = 0;
  int ignoring_leaks = 0;
  int in_initialiser = 0;
  int dropping_hidden_reference = 0;
  int kernel_id = 0;  // Zero for a fiber, and until the thread starts.
  bool is_fiber = false;
  u32 suspended_depth = 0;
  Cell last_write;  // The stamp that the thread had then.
  Range machine_stack;
  Address thread_pointer = 0;
  std::vector<HeldLock> held;
  std::shared_ptr<ThreadHandle> handle;
};

// A streak that holds bytes back.
struct OpenStreak {
  const contract::Streak* streak;
  u32 depth;
  AccessKind kind;
};

using OpenStreaks = SmallVector<OpenStreak, 8>;

struct Thread : ThreadStatus {
  // The values of `busy`. The last lies within a section.
  static constexpr u8 kIdle = 0;
  static constexpr u8 kInSection = 1;
  static constexpr u8 kInOwnBlock = 2;

  std::atomic<u8> busy = kIdle;
  std::atomic<bool> is_alive = false;
  Cell stamp{};   // All bytes and no site, at the time in the tag that instrumented code tests.
  Time tagged{};  // That time.
  Gate gate{};
  Trace trace{};
  CallStack calls{};
  ThreadViews views{};
  Address signal_stack = 0;
  const contract::FilterLine* filter = nullptr;
  u32 filter_mask = 0;

  // What the layers above keep for each thread. It passes to the object's next thread.
  HeapCache* heap_cache = nullptr;
  LocalStore* locals = nullptr;
  std::array<ReadSet*, 3> read_sets{};
  std::array<Stash, 3> stashes{};
  std::array<u64, 8> logged_loads{};
  OpenStreaks streaks{};
  std::atomic<Waiter*> waiter = nullptr;

  // Brings the trace up to date with the time and the calls, before an event at this depth.
  void log_context(u32 depth);

  Acquisition acquisition(Origin origin) {
    return {calls.intern(origin), id, scope, ignoring_leaks > 0, in_initialiser > 0};
  }

  // After a change to what it ignores, and once it has logged an access by the long way.
  void review_gate() {
    ignoring_reads > 0 || ignoring_writes > 0 ? gate.shut() : gate.open_until(calls.next_refresh());
  }
};

// Null until the thread first enters the runtime.
extern VIEWSAN_TLS Thread* current_thread;

// Stands in for a thread that is not checked: it is attaching, has finished, or is a vfork child.
// It is always busy, so every wrapper passes its calls straight on.
extern constinit Thread outsider;

// Makes `thread` the one that the calling kernel thread runs.
void switch_to(Thread& thread);
// Brings the tag up to date after the thread's time has advanced.
void retag(Thread& thread);
// Gives the thread the filter that its inline tests of reads may use.
void set_filter(Thread& thread, const contract::FilterLine* filter, u32 mask);

VIEWSAN_INLINE void Thread::log_context(u32 depth) {
  if (tagged != views.now()) [[unlikely]] {
    retag(*this);
  }
  calls.log(depth, trace, tagged);
}

}  // namespace viewsan::rt
