// The life of threads: forks and joins move views, and every time can be traced to its thread.
#pragma once

#include "threads/thread.hpp"

namespace viewsan::rt {

// A thread that inherits all that `parent` knows.
Thread& fork_thread(Thread& parent, Origin origin);
// Likewise, for one of the many short-lived threads of an exploration, which leave nothing behind
// when a later `generation` comes. It takes the given id, or sets one in place of `kMainThread`.
Thread& fork_guest(Thread& parent, Origin origin, ThreadId& id, u32 generation);
// The main thread, or one that the C library started on its own. It knows `inherited`.
Thread& adopt_thread(const View& inherited);

// Both the parent and the new thread call this, since either may need the entry first. Only the
// first call reads `native`, which a thread that has started may already have freed.
void register_handle(const std::shared_ptr<ThreadHandle>& handle, const pthread_t* native);
std::shared_ptr<ThreadHandle> find_handle(pthread_t native);

// Ends the section that the thread is in, if any, and passes its object on.
void finish_thread(Thread& thread);
void join_thread(Thread& joiner, ThreadHandle& handle);
void detach_thread(ThreadHandle& handle);
void forget_handle(const ThreadHandle& handle);

const Timeline& timeline();
// For a thread whose slot is worn out.
void move_to_fresh_slot(Thread& thread);
extern VIEWSAN_LOCAL constinit std::atomic<bool> renewal_is_due;
// Once no cell names a worn slot, and while the world is stopped.
void start_next_eras();

// From now on, a thread that finishes was still alive when the program began to exit.
void note_exit_began();
// In a forked child: the other threads are gone, and what they did is the past.
void forget_other_threads(Thread& survivor, Thread& host);

std::vector<Thread*> live_threads();
// The handles of the threads that are running or still have to be joined.
std::vector<ThreadHandle> open_handles();

struct Occupant {
  ThreadId id;
  const Trace* trace;  // Null for `Time::never()`.
};

Occupant occupant_at(Time time);
void name_thread(ThreadId id, std::string_view name);
ThreadDescription describe_thread(ThreadId id);
Step describe_step(std::string action, ThreadId thread, StackId stack);

}  // namespace viewsan::rt
