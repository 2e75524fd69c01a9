// The state of one thread or fiber. These objects are reused and never freed, so a trace outlives
// its thread until another thread overwrites it.
#pragma once

#include <pthread.h>

#include <memory>

#include "model/thread_views.hpp"
#include "report/finding.hpp"
#include "threads/biased_lock.hpp"
#include "threads/call_stack.hpp"
#include "threads/company.hpp"
#include "threads/gate.hpp"
#include "threads/strides.hpp"

namespace viewsan::rt {

// Kept here for the layers above, which make them on first use.
class HeapCache;
class Permits;
class Sheet;
struct Rerun;

// Objects that a thread has given back to a pool, and will be given again first.
struct Stash {
  u32 count = 0;
  std::array<u32, 31> numbers{};

  bool is_full() const { return count == numbers.size(); }
  u32 take() { return numbers[--count]; }
  void give(u32 number) { numbers[count++] = number; }
};

// Memory for the logs of a thread's sheets.
struct SpareLogs {
  std::array<u32, 8> given_back{};  // By size, the first of a list.
  u32 first_fresh = 0;
  u32 fresh_units = 0;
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

// What a blocked thread needs before it can go on.
struct Wait {
  enum class For : u8 { nothing, lock, thread };
  For what = For::nothing;
  LockMode mode = LockMode::exclusive;
  Address target = 0;  // A lock's address or a thread's id.
  StackId stack = kEmptyStack;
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
  Time last_write;
  Range machine_stack;
  Address thread_pointer = 0;
  std::vector<HeldLock> held;
  Wait wait;
  std::shared_ptr<ThreadHandle> handle;
};

struct Thread : ThreadStatus {
  std::atomic<bool> busy = false;         // Inside a `Section`.
  std::atomic<bool> in_own_line = false;  // See `Bias`.
  ThreadViews views;
  Time tagged;         // The time in the tag that instrumented code compares with.
  Interval own_cells;  // The bits of the cells of its times in its present slot, up to that one.
  CallStack calls;
  Trace trace;
  Gate gate{};
  HeapCache* heap_cache = nullptr;
  Sheet* sheets = nullptr;
  BiasedLock sheet_lock{};  // For its sheets and their logs.
  u16 reader_number = 0;
  SpareLogs spare_logs{};
  Permits* permits = nullptr;
  Address signal_stack = 0;
  Stash spare_extras{};
  Stash spare_syncs{};
  Stash spare_leftovers{};
  Stash spare_piles{};
  Strides strides{};
  Rerun* reruns = nullptr;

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

}  // namespace viewsan::rt
