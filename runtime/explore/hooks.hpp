// What the wrappers and entries, which lie above this layer, tell an exploration. The layers below
// have `SchedulerHook`. Most of these calls return when it is the thread's turn and the real
// function would not block, and the wrapper then goes on as in a plain run.
#pragma once

#include <pthread.h>

#include <span>

#include "explore/steps/virtual_time.hpp"
#include "report/scheduler_hook.hpp"
#include "sync/atomics.hpp"

namespace viewsan::rt::explore {

// Whether the calling thread is one of an execution's, and the call is the program's. The other
// functions are only for such calls.
VIEWSAN_INLINE bool is_explored() {
  return __builtin_expect(scheduler_hook != nullptr, 0) &&
         !current_thread->busy.load(std::memory_order_relaxed);
}

// These two carry the operation out. The first returns whether it wrote.
bool run_atomic(AtomicOperation operation, bool is_weak, Origin origin);
void run_fence(Order order, Origin origin);
// Before a `membarrier`.
void before_fencing_all();
// Checks a plain access, inside a section. If its site is known to race, it is a step first.
void run_access(Thread& thread, Range range, AccessKind kind, Origin origin);

enum class LockType : u8 { mutex, spin, reader, writer, guard };

// Returns false when the deadline comes first.
bool await_lock(const volatile void* lock, LockType type, Nanoseconds deadline = kNever);
void before_try_lock(const volatile void* lock, LockType type);
void before_unlock(const volatile void* lock);
// For a once-flag or a static's guard. The thread that then initialises holds it like a lock.
void await_initialiser(const void* flag, int done_bit);

void before_post(const void* semaphore);
void before_arrival(const pthread_barrier_t* barrier);
int pass_barrier(const pthread_barrier_t* barrier);
// Takes the system call's arguments and gives its result. Nothing for a call that is not modelled.
std::optional<long> run_futex(std::span<const u64, 6> arguments, bool is_from_checked_code);

int spawn(pthread_t* native, const pthread_attr_t* attributes, void* (*body)(void*), void* argument,
          Origin origin);
bool is_guest(pthread_t native);
// For a thread that `is_guest`. Without patience it does not wait.
int join(pthread_t native, void** result, std::optional<Nanoseconds> patience);
int detach(pthread_t native);

int run_main(int (*main)(int, char**, char**), int argc, char** argv, char** environment);
void before_exit(int status);

}  // namespace viewsan::rt::explore
