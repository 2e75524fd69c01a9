#include "process/lifecycle.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/single_threaded.h>
#include <unistd.h>

#include <climits>
#include <csignal>

#include "base/log.hpp"
#include "base/own_stack.hpp"
#include "checks/deadlock.hpp"
#include "checks/descriptors.hpp"
#include "checks/ignoring.hpp"
#include "checks/locals.hpp"
#include "checks/locks.hpp"
#include "libc/streams.hpp"
#include "libc/threads.hpp"
#include "process/thread_keys.hpp"
#include "report/reporter.hpp"
#include "report/scheduler_hook.hpp"
#include "report/symbolizer.hpp"
#include "resources/held_descriptors.hpp"
#include "shadow/lifetime.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

constexpr Size kSignalStackSize = 256 * kKiB;
constexpr Size kLargestMainStack = 1024 * kMiB;

constinit pthread_key_t key_for_exit;
VIEWSAN_TLS Thread* host = nullptr;
// A stack that the program supplied has no guard, and is the program's again afterwards.
VIEWSAN_TLS bool has_stack_of_libc = false;
VIEWSAN_TLS bool is_forking = false;
VIEWSAN_TLS bool holds_stream_list = false;

// glibc would read /proc for the main thread, which costs more than the rest of the start-up.
Range machine_stack() {
  if (kernel_thread_id() == process_id() && fork_depth == 0) {
    rlimit limit{};
    kernel(SYS_getrlimit, RLIMIT_STACK, &limit);
    const Address top = libc::main_stack_top();
    return {top - std::min<Size>(limit.rlim_cur, kLargestMainStack), top};
  }
  pthread_attr_t attributes;
  void* base = nullptr;
  Size size = 0;
  if (pthread_getattr_np(pthread_self(), &attributes) != 0) return {};
  pthread_attr_getstack(&attributes, &base, &size);
  Size guard = 0;
  pthread_attr_getguardsize(&attributes, &guard);
  has_stack_of_libc = guard != 0;
  pthread_attr_destroy(&attributes);
  return Range::of(base, size);
}

// A stack overflow can be reported only from another stack.
void lend_signal_stack(Thread& thread) {
  if (thread.signal_stack == 0) thread.signal_stack = reserve(kSignalStackSize, "a signal stack");
  const stack_t stack{pointer_to(thread.signal_stack), 0, kSignalStackSize};
  reset_range(Range::of(stack.ss_sp, stack.ss_size));
  kernel(SYS_sigaltstack, &stack, nullptr);
}

void take_back_signal_stack() {
  const stack_t none{nullptr, SS_DISABLE, 0};
  kernel(SYS_sigaltstack, &none, nullptr);
}

// The runtime's key is the oldest, so its destructor comes first in each round. It makes the rest
// of the last round itself, while the thread is still checked.
void on_thread_exit(void* round) {
  clear_spared_keys();
  if (address_of(round) < PTHREAD_DESTRUCTOR_ITERATIONS) {
    pthread_setspecific(key_for_exit, pointer_to(address_of(round) + 1));
    return;
  }
  if (clear_keys(true)) clear_keys(false);
  switch_to(*host);
  observe(abandon_locks);
  observe(warn_if_ignoring);
  watch_thread_end();
  Thread& thread = *std::exchange(host, nullptr);
  take_back_signal_stack();
  enter_section(thread);
  end_locals_in(thread, thread.machine_stack, 0);
  if (has_stack_of_libc) end_thread_memory(thread);
  give_back_own_stack();
  switch_to(outsider);
  finish_thread(thread);
  if (deferred_signals != 0) deliver_deferred_signals();
}

// glibc's `fork` goes on to lock the list of streams. Its holder may need the runtime before it
// lets go, so the lock, which is recursive, is taken before the world stops.
void prepare_libc_fork() {
  holds_stream_list = __libc_single_threaded == 0;
  if (holds_stream_list) libc::lock_stream_list();
  before_fork();
}

void resume_libc_parent() {
  if (holds_stream_list) libc::unlock_stream_list();
  after_fork_in_parent();
}

void resume_libc_child() {
  if (holds_stream_list) libc::reset_stream_list_lock();
  after_fork_in_child();
}

}  // namespace

constinit Channel handed_to_libc;

void hand_to_libc() {
  Company::note_arrival();
  observe([](Thread& thread) { handed_to_libc.send(thread); });
}

void init_lifecycle() {
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) {
    if (kernel(SYS_fcntl, stream, F_GETFD) == -EBADF) note_standard_stream_closed(stream);
  }
  pthread_key_create(&key_for_exit, on_thread_exit);
  // Being the first to register, these run closest to the fork itself.
  pthread_atfork(prepare_libc_fork, resume_libc_parent, resume_libc_child);
}

// glibc reuses stacks, with the thread-local storage at their top.
void start_thread(Thread& thread) {
  host = &thread;
  enter_section(thread);
  switch_to(thread);
  const KeepErrno keep_errno;
  thread.kernel_id = kernel_thread_id();
  thread.thread_pointer = thread_pointer();
  thread.machine_stack = machine_stack();
  reset_range(thread.machine_stack);
  lend_signal_stack(thread);
  const pthread_t self = pthread_self();
  register_handle(thread.handle, &self);
  thread.handle->value = 0;
  pthread_setspecific(key_for_exit, pointer_to(1));
  leave_section(thread);
}

void become_guest(Thread& thread) {
  host = &thread;
  switch_to(thread);
}

pthread_key_t exit_key() { return key_for_exit; }

void cancel_start(Thread& thread) {
  thread.handle->detached = true;
  finish_thread(thread);
}

void note_thread_result(void* result) {
  observe([&](Thread& thread) { thread.handle->value = address_of(result); });
}

Thread* host_thread() { return host; }

Thread& create_fiber(Thread& creator, Caller caller) {
  Thread& fiber = fork_thread(creator, caller.origin());
  fiber.is_fiber = true;
  note_stacks_of_its_own();
  return fiber;
}

void destroy_fiber(Thread& fiber) { cancel_start(fiber); }

void switch_to_fiber(Thread& fiber, bool synchronise) {
  Thread& previous = current_thread == nullptr ? attach_thread() : *current_thread;
  if (previous.busy || &previous == &fiber) return;
  enter_section(previous);
  if (synchronise) fiber.views.acquire(previous.views.current());
  previous.views.advance();
  retag(previous);
  fiber.busy = Thread::kInSection;
  switch_to(fiber);
  previous.busy = Thread::kIdle;
  enter_section(fiber);  // A stop of the world may have looked at the fiber before it was busy.
  leave_section(fiber);
}

void before_fork() {
  Thread& thread = current_thread == nullptr ? attach_thread() : *current_thread;
  is_forking = !thread.busy;
  if (!is_forking) return;
  enter_section(thread);
  stop_world(thread);
}

void after_fork_in_parent() {
  if (!is_forking) return;
  resume_world();
  leave_section(*current_thread);
}

void after_fork_in_child() {
  if (!is_forking) return;
  scheduler_hook = nullptr;
  fork_depth = (fork_depth + 1) % 64;
  forget_waits_of_others(*current_thread);
  forget_other_threads(*current_thread, *host);
  forget_reports();
  forget_suspected_closes();
  stop_symbolizer();
  after_fork_in_parent();
}

}  // namespace viewsan::rt
