#include "intercept/lingering.hpp"

#include "explore/hooks.hpp"
#include "intercept/mutexes.hpp"
#include "intercept/wrap.hpp"

namespace viewsan::rt {
namespace {

using State = Porch::State;

namespace lock {
VIEWSAN_DECLARE_REAL(pthread_mutex_lock, int(pthread_mutex_t*));
}
namespace unlock {
VIEWSAN_DECLARE_REAL(pthread_mutex_unlock, int(pthread_mutex_t*));
}

VIEWSAN_TLS u64 waits = 0;
VIEWSAN_TLS u64 long_waits_in_a_row = 0;

// A lingering thread gets a signal before those that sleep. So only one that waits very often does
// so, and now and then it queues up behind them.
bool may_overtake() {
  constexpr u64 kWaitsPerRound = 64;
  ++waits;
  return waits > kWaitsPerRound && waits % kWaitsPerRound != 0;
}

// A thread whose waits keep turning out long, as on one processor, tries only now and then.
bool is_worth_trying() {
  constexpr u64 kMostTries = 16;
  if (long_waits_in_a_row < kMostTries || long_waits_in_a_row % kMostTries == 0) return true;
  ++long_waits_in_a_row;
  return false;
}

// Other kinds of mutex can fail, and other processes know of no porch.
bool are_plain(const pthread_cond_t* condition, const pthread_mutex_t* mutex) {
  constexpr unsigned kProcessShared = 1;
  constexpr int kNoElision = 512;
  return (__atomic_load_n(&condition->__data.__wrefs, __ATOMIC_RELAXED) & kProcessShared) == 0 &&
         (mutex->__data.__kind & ~kNoElision) == PTHREAD_MUTEX_NORMAL;
}

// A sleeper needs the porch only until the C library knows of it, and so has unlocked the door.
bool step_onto(Porch& porch, Address word) {
  Address found = 0;
  if (porch.word.compare_exchange_strong(found, word)) return true;
  if (Porch::state_in(found) != State::asleep) return false;
  lock::real(&porch.door);
  const bool is_taken_over = porch.word.compare_exchange_strong(found, word);
  unlock::real(&porch.door);
  return is_taken_over;
}

}  // namespace

Lingering::Lingering(const pthread_cond_t* condition, pthread_mutex_t* mutex)
    : mutex_(mutex), sleeps_with_(mutex) {
  constexpr int kMostPauses = 1000;
  if (explore::is_explored() || !are_plain(condition, mutex) || !may_overtake() ||
      !is_worth_trying())
    return;
  Porch& porch = Porch::of(condition);
  Address lingering = Porch::word_for(condition, State::lingering);
  if (!step_onto(porch, lingering)) return;
  porch_ = &porch;
  sleeps_with_ = nullptr;
  unlock::real(mutex);
  for (int pauses = 0; pauses < kMostPauses && porch.word == lingering; ++pauses) {
    __builtin_ia32_pause();
  }
  if (porch.word == lingering) {
    lock::real(&porch.door);
    if (porch.word.compare_exchange_strong(lingering, Porch::word_for(condition, State::asleep))) {
      sleeps_with_ = &porch.door;
    } else {
      unlock::real(&porch.door);
    }
  }
  long_waits_in_a_row = sleeps_with_ == nullptr ? 0 : long_waits_in_a_row + 1;
}

Lingering::~Lingering() {
  if (porch_ == nullptr) return;
  if (sleeps_with_ == nullptr) {
    porch_->word = 0;
  } else {
    // With the door locked, whoever is asleep there needs the porch no more.
    Address found = porch_->word;
    if (Porch::state_in(found) == State::asleep) porch_->word.compare_exchange_strong(found, 0);
    unlock::real(sleeps_with_);
  }
  if (try_patiently(mutex_) != 0) lock::real(mutex_);
}

bool signal_lingerer(const void* condition) {
  Porch& porch = Porch::of(condition);
  Address found = porch.word;
  if (found == Porch::word_for(condition, State::lingering) &&
      porch.word.compare_exchange_strong(found, Porch::word_for(condition, State::signalled))) {
    return true;
  }
  // The C library unlocks the door once it knows of the waiter.
  if (found == Porch::word_for(condition, State::asleep)) {
    lock::real(&porch.door);
    unlock::real(&porch.door);
  }
  return false;
}

}  // namespace viewsan::rt
