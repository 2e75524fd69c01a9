#include "explore/primitives/threads.hpp"

#include <alloca.h>

#include <climits>
#include <cstdlib>

#include "arch/assembler.hpp"
#include "checks/locks.hpp"
#include "explore/prebuilt_call.hpp"
#include "explore/primitives/locks.hpp"
#include "explore/primitives/waits.hpp"
#include "libc/threads.hpp"
#include "process/lifecycle.hpp"
#include "process/thread_keys.hpp"
#include "resources/locals.hpp"
#include "shadow/lifetime.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt::explore {
namespace {

constexpr Intent kStart{.action = Action::start, .effect = Effect::change};
// A thread should keep its slot for the whole of an execution.
constexpr Epoch kSpareEpochs = 2 * kExtendedStepLimit;

constinit u32 generation = 1;

// Returns false when `pthread_exit` has unwound the call.
template <class Function>
bool call_until_exit(const Function& function) {
  const bool returns = libc::call_catching_exit(function);
  __viewsan_thread.depth = 0;
  return returns;
}

void run_destructors(Fiber& self) {
  while (!self.destructors.empty()) {
    const auto [destructor, object] = self.destructors.back();
    self.destructors.pop_back();
    destructor(object);
  }
  for (int round = 0; round < PTHREAD_DESTRUCTOR_ITERATIONS && clear_keys(true);) ++round;
}

void give_back_carrier(Fiber& fiber) {
  forget_handle(*fiber.handle);
  fiber.native = 0;
  if (Carrier* carrier = std::exchange(fiber.carrier, nullptr)) {
    carrier->last = fiber.handle->last;
    carrier->is_lent = false;
    carrier->show(nullptr);
  }
}

// The host learns of a detached thread's end too, so its last epoch must not become an orphan.
void retire(Fiber& fiber) {
  execution().final_view.join(fiber.thread->views.current());
  const bool is_detached = std::exchange(fiber.handle->detached, false);
  if (fiber.carrier != nullptr) std::swap(fiber.thread->locals, fiber.carrier->locals);
  finish_thread(*fiber.thread);
  fiber.handle->detached = is_detached;
  if (is_detached) give_back_carrier(fiber);
}

void settle_in(Fiber& self) {
  Thread& thread = *self.thread;
  Carrier& carrier = *self.carrier;
  __viewsan_thread.depth = 0;
  become_guest(thread);
  if (carrier.last) {
    reset_thread_locals();
    clear_keys(false);
    pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, nullptr);
    if (!thread.views.has_seen(carrier.last)) reset_range(carrier.memory);
  }
  errno = 0;
  prebuilt_visit = {};
  thread.handle->value = 0;
  scheduler_hook = &execution();
}

[[noreturn]] void run_guest() {
  Execution& run = execution();
  Fiber& self = run.self();
  Thread& thread = *self.thread;
  run.resume();
  settle_in(self);
  leave_section(thread);
  call_until_exit([&] { note_thread_result(self.body(self.argument)); });
  run_destructors(self);
  if (self.index == 0) run.owner().body_ended();
  enter_section(thread);
  run.take({.action = Action::finish, .effect = Effect::change});
  self.follows = run.record().taken;
  leave_robust_mutexes(run);
  abandon_locks(thread);
  switch_to(outsider);
  retire(self);
  run.leave();
}

// After `pthread_exit` in `main`, the process ends with its last thread.
[[noreturn]] void outlive_guests(Execution& run) {
  Fiber& self = run.self();
  run_destructors(self);
  observe([&](Thread& thread) {
    run.take({.action = Action::finish, .effect = Effect::change});
    self.follows = run.record().taken;
    self.handle->final_view = thread.views.current();
    self.handle->finished = self.handle->detached = true;
    thread.views.advance();
  });
  const auto is_last = [&] { return run.live().size() == 1; };
  wait_for({.action = Action::join, .is_ready = is_last, .value = self.id});
  observe([&](Thread& thread) { thread.views.acquire(run.final_view); });
  std::exit(0);
}

}  // namespace

Fiber& start_guest(Thread& parent, Origin origin, Size stack_size, void* (*body)(void*),
                   void* argument) {
  Execution& run = execution();
  const Size index = run.fibers().size();
  if (run.ids.size() <= index) run.ids.resize(index + 1, kMainThread);
  Thread& thread = fork_guest(parent, origin, run.ids[index], generation);
  while (thread.views.now().epoch() % kCellEpochCount > Timeline::kLastEpoch - kSpareEpochs)
    move_to_fresh_slot(thread);
  Carrier& carrier = borrow_carrier(stack_size);
  // So that the same steps meet the same addresses in every execution.
  std::swap(thread.locals, carrier.locals);
  LocalStore::of(thread).restart();
  thread.thread_pointer = carrier.native;
  thread.machine_stack = {carrier.stack_top, carrier.memory.end};
  thread.handle->value = address_of(argument);
  register_handle(thread.handle, &carrier.native);

  Fiber& fiber = run.add(thread);
  fiber.carrier = &carrier;
  fiber.native = carrier.native;
  fiber.stack_limit = carrier.memory.begin;
  fiber.body = body;
  fiber.argument = argument;
  fiber.context = arch::make_context(carrier.stack_top, carrier.native, run_guest);
  arch::variable_in(fiber.context, current_thread) = &thread;
  run.prepare(fiber, kStart, {});
  return fiber;
}

void dismiss_guests(Execution& run, Thread& host) {
  force_locks_open(run);
  for (Fiber* fiber : run.live()) {
    fiber->thread->held.clear();
    retire(*fiber);
  }
  for (Fiber* fiber : run.fibers()) {
    if (fiber->carrier != nullptr) give_back_carrier(*fiber);
  }
  host.views.acquire(run.final_view);
  ++generation;
}

Fiber* fiber_of(pthread_t native) {
  const std::span<Fiber* const> all = execution().fibers();
  const auto found = std::ranges::find(all.rbegin(), all.rend(), native, &Fiber::native);
  return native == 0 || found == all.rend() ? nullptr : *found;
}

bool is_guest(pthread_t native) { return fiber_of(native) != nullptr; }

int spawn(pthread_t* native, const pthread_attr_t* attributes, void* (*body)(void*), void* argument,
          Origin origin) {
  const Section parent;
  const KeepErrno keep_errno;
  Size stack_size = 0;
  int state = PTHREAD_CREATE_JOINABLE;
  if (attributes != nullptr) {
    pthread_attr_getstacksize(attributes, &stack_size);
    pthread_attr_getdetachstate(attributes, &state);
  }
  Step& step =
      execution().take({.action = Action::spawn, .effect = Effect::change, .origin = origin});
  Fiber& fiber = start_guest(*parent, origin, stack_size, body, argument);
  fiber.handle->detached = state == PTHREAD_CREATE_DETACHED;
  step.value = fiber.id;
  *native = fiber.native;
  return 0;
}

int join(pthread_t native, void** result, std::optional<Nanoseconds> patience) {
  Execution& run = execution();
  Fiber& target = *fiber_of(native);
  if (&target == &run.self()) return EDEADLK;
  if (target.handle->detached && target.carrier != nullptr) return EINVAL;
  const auto has_ended = [&] { return target.handle->finished; };
  // One that can fail depends on all that the other thread does.
  const Intent intent{.action = Action::join,
                      .touch = patience == kNever ? Touch{0} : kEverything,
                      .is_ready = has_ended,
                      .deadline = patience.value_or(0),
                      .value = target.id};
  if ((patience ? wait_or_be_cancelled(intent) : wait_for(intent)) != Result::done) {
    return patience ? ETIMEDOUT : EBUSY;
  }
  const Section joiner;
  run.self().last_step->source = target.follows;
  if (result != nullptr) *result = pointer_to(target.handle->value);
  joiner->views.acquire(target.handle->final_view);
  if (target.carrier != nullptr) give_back_carrier(target);
  return 0;
}

int detach(pthread_t native) {
  const Section section;
  Fiber& target = *fiber_of(native);
  if (std::exchange(target.handle->detached, true)) return EINVAL;
  if (target.handle->finished) give_back_carrier(target);
  return 0;
}

// The program's stack lies at the same address whatever the size of the environment.
int run_main(int (*main)(int, char**, char**), int argc, char** argv, char** environment) {
  constexpr Size kAlignment = 256 * kKiB;
  const void* padding = alloca(address_of(__builtin_frame_address(0)) % kAlignment);
  arch::keep(padding);
  int status = 0;
  if (!call_until_exit([&] { status = main(argc, argv, environment); }))
    outlive_guests(execution());
  before_exit(status);
  return status;
}

void before_exit(int status) {
  const Section thread;
  Execution& run = execution();
  if (const Origin call = CallStack::last_call(0); call.code_address != 0) {
    run.exit_stack = thread->calls.intern(call);
  }
  // Inside one process the handlers of `exit` must not run.
  if (!run.owner().is_whole_program()) run.exiting(status);
  // The other threads may find the handlers of `exit` done.
  run.take({.action = Action::exit, .touch = run.live().size() > 1 ? kEverything : Touch{0}});
}

}  // namespace viewsan::rt::explore
