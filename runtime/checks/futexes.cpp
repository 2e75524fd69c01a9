#include "checks/futexes.hpp"

#include <linux/futex.h>

#include "resources/ledger.hpp"
#include "sync/atomics.hpp"
#include "sync/sync.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// Beside the word's own address, which the program may use for annotations.
Address wakes_of(Address word) { return word + 1; }

void waking(Address word, u32 count) {
  observe([&](Thread& thread) {
    release_at(thread, wakes_of(word), SyncKind::annotation);
    note_wakes(word, count);
  });
}

bool holds(Address word, u32 value) {
  return word % sizeof value == 0 && !mapped_prefix({word, word + 1}).empty() &&
         pointer_to<std::atomic<u32>>(word)->load(std::memory_order_relaxed) == value;
}

// Programs often leave out `FUTEX_PRIVATE_FLAG` where it would apply.
bool may_be_shared(const FutexCall& call) {
  if ((call.operation & FUTEX_PRIVATE_FLAG) != 0) return false;
  const Section thread;
  return !thread || ledger().around(ResourceType::mapping, call.word);
}

// If the word is as it was, the wake is the only message.
void woken(Address word, u32 expected) {
  observe([&](Thread& thread) {
    if (holds(word, expected)) acquire_at(thread, wakes_of(word), SyncKind::annotation);
  });
}

// These two stand for the kernel's own atomic operations on the word.
void kernel_releasing(Address word) {
  observe([&](Thread& thread) { release_at(thread, word, SyncKind::atomic); });
}

void kernel_acquired(Address word) {
  observe(
      [&](Thread& thread) { thread.views.acquire(stored_view_at({word, word + sizeof(u32)})); });
}

}  // namespace

void futex_calling(const FutexCall& call) {
  switch (call.operation & FUTEX_CMD_MASK) {
    case FUTEX_WAKE_OP:
      kernel_releasing(call.second_word);
      [[fallthrough]];
    case FUTEX_WAKE:
    case FUTEX_WAKE_BITSET:
    case FUTEX_REQUEUE:
    case FUTEX_CMP_REQUEUE:
      return waking(call.word, call.value);
    case FUTEX_UNLOCK_PI:
      return kernel_releasing(call.word);
    default:
      return;
  }
}

FutexWait::FutexWait(const FutexCall& call, bool has_timeout, Caller caller) {
  const int command = call.operation & FUTEX_CMD_MASK;
  if (command != FUTEX_WAIT && command != FUTEX_WAIT_BITSET) return;
  watched_.emplace(
      Wait{.what = Wait::For::futex,
           .target = call.word,
           .is_private = !has_timeout && !may_be_shared(call),
           .value = call.value,
           .is_unmet = [](const Wait& wait) { return holds(wait.target, wait.value); }},
      caller);
  watched_->was_woken();
}

void futex_succeeded(const FutexCall& call) {
  switch (call.operation & FUTEX_CMD_MASK) {
    case FUTEX_WAIT:
    case FUTEX_WAIT_BITSET:
      return woken(call.word, call.value);
    case FUTEX_LOCK_PI:
    case FUTEX_LOCK_PI2:
    case FUTEX_TRYLOCK_PI:
      return kernel_acquired(call.word);
    case FUTEX_WAIT_REQUEUE_PI:
      return kernel_acquired(call.second_word);
    default:
      return;
  }
}

}  // namespace viewsan::rt
