#include "checks/signalling.hpp"

#include "base/options.hpp"
#include "checks/deadlock.hpp"
#include "checks/primitive.hpp"
#include "report/symbolizer.hpp"
#include "resources/scopes.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

struct BarrierState final : SyncStateOf<BarrierState> {
  unsigned arrived = 0;
  std::optional<u32> number;
  std::shared_ptr<BarrierRound> round;
};

// libstdc++ runs every `std::async` body inside `call_once`. Telling so takes symbols, so it is
// done only when a verdict can depend on it.
bool is_future_being_set(Thread& thread, Caller caller) {
  if (options().leaks != LeakMode::strict && thread.scope == kNoScope) return false;
  const KeepErrno keep_errno;
  const Stack stack = symbolize(code_addresses(thread.calls.intern(caller.origin())));
  return std::ranges::any_of(library_frames(stack), [](const Frame& frame) {
    return frame.file.ends_with("/future") && frame.function.find("_M_set_") != std::string::npos;
  });
}

}  // namespace

void semaphore_posting(const void* semaphore, Caller caller) {
  observe([&](Thread& thread) {
    call_on(thread, address_of(semaphore), SyncKind::primitive, caller,
            [&](SyncVariable& sync) { release(thread, sync.stored); });
  });
}

void semaphore_taken(const void* semaphore, Caller caller) {
  observe([&](Thread& thread) {
    call_on(thread, address_of(semaphore), SyncKind::primitive, caller,
            [&](SyncVariable& sync) { acquire(thread, sync.stored); });
  });
}

std::shared_ptr<BarrierRound> barrier_arriving(const void* barrier, unsigned parties,
                                               std::optional<u32> number, Caller caller) {
  std::shared_ptr<BarrierRound> round;
  observe([&](Thread& thread) {
    call_on(thread, address_of(barrier), SyncKind::primitive, caller, [&](SyncVariable& sync) {
      BarrierState& state = BarrierState::of(sync);
      if (std::exchange(state.number, number) != number || state.arrived == parties) {
        state.arrived = 0;
      }
      if (state.arrived++ == 0) state.round = std::make_shared<BarrierRound>();
      round = state.round;
      round->is_full = state.arrived == parties;
      round->send(thread);
    });
  });
  return round;
}

void initialiser_seen(const void* guard) {
  observe([&](Thread& thread) { acquire_at(thread, address_of(guard), SyncKind::atomic); });
}

bool initialiser_starting(const void* guard, bool may_be_async, Caller caller) {
  const Section thread;
  if (!thread) return false;
  acquire_at(*thread, address_of(guard), SyncKind::atomic);
  note_initialiser_began(*thread, address_of(guard), caller);
  if (may_be_async && is_future_being_set(*thread, caller)) return false;
  ++thread->in_initialiser;
  return true;
}

void initialiser_ending(const void* guard, bool gave_heap) {
  observe([&](Thread& thread) {
    release_at(thread, address_of(guard), SyncKind::atomic);
    note_initialiser_ended(thread, address_of(guard));
    if (gave_heap) --thread.in_initialiser;
  });
}

}  // namespace viewsan::rt
