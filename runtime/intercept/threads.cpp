// Starting, joining and naming threads, in POSIX and C11.
#include <sys/prctl.h>
#include <threads.h>

#include <csignal>

#include "checks/deadlock.hpp"
#include "checks/pause_points.hpp"
#include "explore/hooks.hpp"
#include "intercept/table.hpp"
#include "process/exit.hpp"
#include "process/lifecycle.hpp"
#include "process/thread_keys.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {
namespace {

using Body = void* (*)(void*);

// A signal that came before the new thread had its state would make it look like a foreign one.
struct Start {
  Thread* thread;
  Body body;
  void* argument;
  sigset_t mask;
};

namespace create {
VIEWSAN_DECLARE_REAL(pthread_create, int(pthread_t*, const pthread_attr_t*, Body, void*));
}
namespace join {
VIEWSAN_DECLARE_REAL(pthread_timedjoin_np, int(pthread_t, void**, const timespec*));
}
namespace detach {
VIEWSAN_DECLARE_REAL(pthread_detach, int(pthread_t));
}

void* run_thread(void* argument) {
  const Start start = *static_cast<Start*>(argument);
  start_thread(*start.thread);
  observe([&](Thread&) { delete static_cast<Start*>(argument); });
  pthread_sigmask(SIG_SETMASK, &start.mask, nullptr);
  void* result = start.body(start.argument);
  note_thread_result(result);
  return result;
}

bool is_detached(const pthread_attr_t* attributes) {
  int state = PTHREAD_CREATE_JOINABLE;
  if (attributes != nullptr) pthread_attr_getdetachstate(attributes, &state);
  return state == PTHREAD_CREATE_DETACHED;
}

Start* prepare(const pthread_attr_t* attributes, Body body, void* argument, const sigset_t& mask,
               Origin origin, std::shared_ptr<ThreadHandle>& handle) {
  const Section parent;
  if (!parent) return nullptr;
  auto* start = new Start{&fork_thread(*parent, origin), body, argument, mask};
  handle = start->thread->handle;
  handle->value = address_of(argument);
  handle->detached = is_detached(attributes);
  sigset_t chosen;
  if (attributes != nullptr && pthread_attr_getsigmask_np(attributes, &chosen) == 0)
    start->mask = chosen;
  return start;
}

int create_thread(pthread_t* native, const pthread_attr_t* attributes, Body body, void* argument,
                  Origin origin) {
  check_room(Range::of(native, sizeof *native), origin);
  if (explore::is_explored()) return explore::spawn(native, attributes, body, argument, origin);
  sigset_t all;
  sigset_t mask;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &mask);
  std::shared_ptr<ThreadHandle> handle;
  Start* start = prepare(attributes, body, argument, mask, origin, handle);
  const int result = start == nullptr ? create::real(native, attributes, body, argument)
                                      : create::real(native, attributes, run_thread, start);
  observe([&](Thread&) {
    if (result == 0) register_handle(handle, native);
    if (result != 0) cancel_start(*std::unique_ptr<Start>(start)->thread);
    handle.reset();
  });
  pthread_sigmask(SIG_SETMASK, &mask, nullptr);
  return result;
}

// Looks the thread up first: once it is joined, its native handle may name a new one.
template <class Join>
int join_with(pthread_t native, Join attempt) {
  std::shared_ptr<ThreadHandle> handle;
  observe([&](Thread&) { handle = find_handle(native); });
  const int result = attempt(handle == nullptr ? ~Address{0} : handle->id);
  observe([&](Thread& joiner) {
    if (result == 0 && handle != nullptr) join_thread(joiner, *handle);
    handle.reset();
  });
  return result;
}

bool is_guest(pthread_t native) { return explore::is_explored() && explore::is_guest(native); }

int join_for_good(pthread_t native, void** result, Caller caller) {
  if (is_guest(native)) return explore::join(native, result, explore::kNever);
  return join_with(native, [&](Address id) {
    // glibc refuses some joins, such as one of the thread's own joiner.
    constexpr timespec kPast{};
    if (const int error = join::real(native, result, &kPast); error != ETIMEDOUT) return error;
    const WatchedWait watched({.what = Wait::For::thread, .target = id}, caller);
    return join::real(native, result, nullptr);
  });
}

int detach_native(pthread_t native) {
  if (is_guest(native)) return explore::detach(native);
  observe([&](Thread&) {
    if (const auto handle = find_handle(native)) detach_thread(*handle);
  });
  return detach::real(native);
}

// A C11 body returns its `int` in the register in which `thrd_join` finds it.
int create_c11_thread(thrd_t* native, thrd_start_t body, void* argument, Origin origin) {
  const auto posix_body = reinterpret_cast<Body>(address_of(body));
  const int result = create_thread(native, nullptr, posix_body, argument, origin);
  if (result == 0) return thrd_success;
  return result == ENOMEM ? thrd_nomem : thrd_error;
}

void name_native(pthread_t native, Text name) {
  observe([&](Thread&) {
    if (const auto handle = find_handle(native)) name_thread(handle->id, name);
  });
}

}  // namespace

VIEWSAN_REPLACE(int, pthread_create, pthread_t* native, const pthread_attr_t* attributes, Body body,
                void* argument) {
  return create_thread(native, attributes, body, argument, Caller().origin());
}

VIEWSAN_REPLACE(int, thrd_create, thrd_t* native, thrd_start_t body, void* argument) {
  return create_c11_thread(native, body, argument, Caller().origin());
}

VIEWSAN_REPLACE(int, pthread_join, pthread_t native, void** result) {
  Call(Caller()).needs_room_for(result);
  return join_for_good(native, result, Caller());
}

VIEWSAN_WRAP(int, pthread_tryjoin_np, pthread_t native, void** result) {
  Call(Caller()).needs_room_for(result);
  if (is_guest(native)) return explore::join(native, result, std::nullopt);
  return join_with(native, [&](Address) { return real(native, result); });
}

VIEWSAN_WRAP(int, pthread_timedjoin_np, pthread_t native, void** result, const timespec* end) {
  Call(Caller()).needs_room_for(result);
  if (is_guest(native))
    return explore::join(native, result, explore::VirtualTime::when(CLOCK_REALTIME, end));
  const TimedWait timed(end, Caller());
  return join_with(native, [&](Address) { return real(native, result, end); });
}

VIEWSAN_WRAP(int, pthread_clockjoin_np, pthread_t native, void** result, int clock,
             const timespec* end) {
  Call(Caller()).needs_room_for(result);
  if (is_guest(native))
    return explore::join(native, result, explore::VirtualTime::when(clock, end));
  const TimedWait timed(end, Caller());
  return join_with(native, [&](Address) { return real(native, result, clock, end); });
}

VIEWSAN_REPLACE(int, thrd_join, thrd_t native, int* status) {
  Call(Caller()).needs_room_for(status);
  void* result = nullptr;
  if (join_for_good(native, &result, Caller()) != 0) return thrd_error;
  if (status != nullptr) *status = static_cast<int>(address_of(result));
  return thrd_success;
}

VIEWSAN_REPLACE(int, pthread_detach, pthread_t native) { return detach_native(native); }
VIEWSAN_REPLACE(int, thrd_detach, thrd_t native) {
  return detach_native(native) == 0 ? thrd_success : thrd_error;
}

VIEWSAN_AFTER(pthread_key_create, int error, const pthread_key_t* key, void (*destructor)(void*)) {
  if (error == 0) note_key(*key, destructor);
}
VIEWSAN_ALIAS(__pthread_key_create, pthread_key_create);
VIEWSAN_BEFORE(pthread_key_delete, pthread_key_t /*key*/) { key_deleting(); }
VIEWSAN_BEFORE(tss_delete, tss_t /*key*/) { key_deleting(); }
VIEWSAN_AFTER(tss_create, int result, const tss_t* key, void (*destructor)(void*)) {
  if (result == thrd_success) note_key(*key, destructor);
}

VIEWSAN_BEFORE(pthread_exit, void* result) { note_thread_result(result); }

VIEWSAN_AFTER(pthread_setname_np, int error, pthread_t native, Text name) {
  if (error == 0) name_native(native, name);
}

VIEWSAN_AFTER(prctl, int error, int option, Text name) {
  constexpr Size kLongestName = 15;
  if (error == 0 && option == PR_SET_NAME) {
    observe([&](Thread& thread) { name_thread(thread.id, {name, strnlen(name, kLongestName)}); });
  }
}

}  // namespace viewsan::rt

using namespace viewsan::rt;

int __viewsan_pthread_create(const void* site, void* thread, const void* attributes, Body body,
                             void* argument) {
  return create_thread(static_cast<pthread_t*>(thread),
                       static_cast<const pthread_attr_t*>(attributes), body, argument,
                       CallStack::at(address_of(site)));
}

int __viewsan_thrd_create(const void* site, void* thread, thrd_start_t body, void* argument) {
  return create_c11_thread(static_cast<thrd_t*>(thread), body, argument,
                           CallStack::at(address_of(site)));
}
