#include "process/exit.hpp"

#include <fmt/format.h>

#include <cstdlib>

#include "base/log.hpp"
#include "base/options.hpp"
#include "checks/descriptors.hpp"
#include "checks/leak_reports.hpp"
#include "checks/pause_points.hpp"
#include "checks/signal_safety.hpp"
#include "checks/streaks.hpp"
#include "process/stragglers.hpp"
#include "report/reporter.hpp"
#include "report/scheduler_hook.hpp"
#include "resources/roots.hpp"
#include "resources/scopes.hpp"
#include "sync/sync.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

// A program may define this.
extern "C" [[gnu::weak, gnu::visibility("default")]] int __lsan_is_turned_off();

namespace viewsan::rt {
namespace {

constinit std::atomic<bool> exit_began = false;
constinit std::atomic<bool> verdict_given = false;
constinit Channel quick_exit_handlers;
VIEWSAN_TLS Address exit_stack_pointer = 0;
VIEWSAN_TLS u64 events_before_exit = ~u64{0};
VIEWSAN_TLS int quick_exit_status = 0;

bool checks_leaks() {
  return options().leaks != LeakMode::off &&
         (__lsan_is_turned_off == nullptr || __lsan_is_turned_off() == 0);
}

bool checks_leaks_at_exit() {
  return options().leak_check_at_exit && checks_leaks() && !verdict_given;
}

LeakQuestion about_program(Address stack_pointer) {
  return {options().leaks == LeakMode::strict, kNoScope, stack_pointer};
}

std::vector<ThreadId> running_detached(const Thread& self, ScopeId scope) {
  const std::optional<ScopeFamily> family =
      scope == kNoScope ? std::nullopt : std::optional(ScopeFamily(scope));
  std::vector<ThreadId> running;
  for (const ThreadHandle& handle : open_handles()) {
    if (handle.detached && handle.id != self.id && handle.creation.stack != kEmptyStack &&
        (!family || family->contains(handle.creation.scope))) {
      running.push_back(handle.id);
    }
  }
  return running;
}

// Waiting can change the verdict only while something counts as leaked. That is asked again at
// growing intervals, since a clean-up thread may do its work and then never end.
void wait_for_detached(LeakQuestion question) {
  question.stacks = LeakQuestion::Stacks::whole;
  const timespec patience{options().exit_wait_ms / 1000, options().exit_wait_ms % 1000 * 1'000'000};
  const TimedWait timed(&patience, Caller(), TimedWait::End::length);
  const u64 start = monotonic_ms();
  for (u64 waited = 0, next_look = 0; waited < static_cast<u64>(options().exit_wait_ms);
       waited = monotonic_ms() - start) {
    {
      const Section thread;
      if (!thread || running_detached(*thread, question.scope).empty()) return;
      if (waited >= next_look) {
        if (find_leaks(*thread, question).empty()) return;
        next_look = (2 * (monotonic_ms() - start)) + 10;
      }
    }
    if (scheduler_hook != nullptr) return scheduler_hook->sleep_at_exit(options().exit_wait_ms);
    sleep_us(500);
  }
}

bool give_verdict(Thread& thread, const LeakQuestion& question) {
  const KeepErrno keep_errno;
  const std::vector<Leak> leaks = find_leaks(thread, question);
  std::vector<std::string> notes;
  std::vector<std::string> running;
  for (const ThreadId id : running_detached(thread, question.scope)) {
    if (leaks.empty() || running.size() == 8) break;
    running.push_back(fmt::format("{} (started at {})", short_name(id),
                                  place_of(describe_thread(id).started_at, text_style())));
  }
  if (!running.empty()) {
    notes.push_back(
        fmt::format("Detached and still running when the verdict was due (exit_wait_ms={}): {}.",
                    options().exit_wait_ms, fmt::join(running, ", ")));
  }
  const bool any = report_leaks(leaks, question, notes);
  if (any && question.scope != kNoScope) write_off_scope(thread, question.scope);
  return any;
}

bool have_exit_handlers_acted() {
  const Section thread;
  return thread && thread->trace.position() > std::exchange(events_before_exit, ~u64{0});
}

// glibc lets an exit handler call `exit` again: the remaining handlers run, and the status changes.
void on_exit_last(int status, void* /*unused*/) {
  if (current_thread == &outsider) current_thread = nullptr;  // The last thread has finished.
  if (have_exit_handlers_acted())
    scheduler_hook == nullptr ? let_stragglers_run() : scheduler_hook->let_stragglers_run();
  int final_status = status;
  observe([&](Thread& thread) {
    check_streaks_of_all_threads(thread);
    report_suspected_closes();
    Suspension::linger_from_now_on();
    // Without a mark, the C library called `exit` itself, and the frames below here count as live.
    const Address here = address_of(__builtin_frame_address(0));
    if (checks_leaks_at_exit()) {
      give_verdict(thread, about_program(exit_stack_pointer != 0 ? exit_stack_pointer : here));
    }
    if (options().abort_on_error && report_count() != 0) std::fflush(stdout);
    final_status = conclude(status);
  });
  if (final_status != status) std::exit(final_status);
}

}  // namespace

void arrange_final_verdict() {
  on_exit(on_exit_last, nullptr);
  std::at_quick_exit([] { exit_now(exiting_at_once(quick_exit_status)); });
}

void main_beginning(Address frame) {
  note_main_frame(frame);
  observe([](Thread& thread) { thread.in_initialiser = 0; });
}

void exit_beginning(Address stack_pointer) {
  check_signal_safety("exit", CallStack::last_call(0));
  if (exit_stack_pointer == 0) exit_stack_pointer = stack_pointer;
  if (exit_began.exchange(true)) return;
  observe([](Thread& thread) {
    note_exit_began();
    events_before_exit = thread.trace.position();
  });
  if (checks_leaks_at_exit()) wait_for_detached(about_program(stack_pointer));
}

void key_deleting() {
  if (!exit_began || !checks_leaks_at_exit()) return;
  observe([](Thread& self) {
    const WorldStop stop(self);
    for (const Thread* thread : live_threads()) {
      if (thread != &self) keep_key_values(*thread);
    }
  });
}

void quick_exit_handler_registering() {
  observe([](Thread& thread) { quick_exit_handlers.send(thread); });
}

void quick_exit_beginning(int status) {
  quick_exit_status = status;
  observe([](Thread& thread) { quick_exit_handlers.receive(thread); });
}

int exiting_at_once(int status) {
  observe([&](Thread& thread) {
    check_streaks_of_all_threads(thread);
    report_suspected_closes();
    status = conclude(status);
  });
  return status;
}

bool check_leaks_now(Address stack_pointer, bool is_final) {
  const Section thread;
  if (!thread || !checks_leaks() || (is_final && verdict_given.exchange(true))) return false;
  const bool any = give_verdict(*thread, {.stack_pointer = stack_pointer, .midway = true});
  if (any && is_final) halt();
  return any;
}

ScopeId begin_leak_scope() {
  const Section thread;
  return thread ? thread->scope = open_scope(thread->scope) : kNoScope;
}

void end_leak_scope(ScopeId scope, Address stack_pointer) {
  if (scope == kNoScope) return;
  const LeakQuestion question{true, scope, stack_pointer, LeakQuestion::Stacks::whole};
  if (checks_leaks()) wait_for_detached(question);
  observe([&](Thread& thread) {
    if (thread.scope == scope) thread.scope = parent_of(scope);
    if (checks_leaks() && give_verdict(thread, question)) halt_if_asked();
  });
}

}  // namespace viewsan::rt
