// The starts and ends of threads and fibers, and forks of the process.
#pragma once

#include "checks/caller.hpp"
#include "sync/sync.hpp"

namespace viewsan::rt {

// Carries what a thread knew when it armed a timer or asked for a notification, to the threads that
// the C library starts for those and to the handlers of their signals.
extern constinit Channel handed_to_libc;
// Before a call in which it may start one.
void hand_to_libc();

// The calling kernel thread begins to run `thread`. All its signals are blocked.
void start_thread(Thread& thread);
// The same for a thread of an exploration, which has no kernel thread and ends by itself.
void become_guest(Thread& thread);
// The key whose destructor tells the runtime that a thread has ended.
pthread_key_t exit_key();
// Takes back a thread that the system refused to start.
void cancel_start(Thread& thread);
void note_thread_result(void* result);

// The thread that owns the calling kernel thread, whichever fiber runs on it now.
Thread* host_thread();

Thread& create_fiber(Thread& creator, Caller caller);
void destroy_fiber(Thread& fiber);
void switch_to_fiber(Thread& fiber, bool synchronise);

// No other thread is inside the runtime from `before_fork` until one of the other two.
void before_fork();
void after_fork_in_parent();
void after_fork_in_child();

// Once for the process, before any thread starts.
void init_lifecycle();

}  // namespace viewsan::rt
