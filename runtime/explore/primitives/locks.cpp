#include "explore/primitives/locks.hpp"

#include "explore/primitives/waits.hpp"
#include "libc/locks.hpp"

namespace viewsan::rt::explore {
namespace {

Range object_at(const volatile void* lock) { return {address_of(lock), address_of(lock) + 1}; }

Touch touch_of(LockType type) { return type == LockType::reader ? kReads | kNewest : kPrimitive; }

bool is_free(Address lock, LockType type) {
  if (type == LockType::mutex) return !libc::has_holder(pointer_to<pthread_mutex_t>(lock));
  return std::ranges::none_of(execution().holdings, [&](const Holding& each) {
    return each.address == lock && (type != LockType::reader || each.type != LockType::reader);
  });
}

bool holds(const Fiber& fiber, Address lock) {
  return std::ranges::any_of(execution().holdings, [&](const Holding& each) {
    return each.address == lock && each.holder == &fiber;
  });
}

void hold_if_possible(Address lock, LockType type) {
  Execution& run = execution();
  const bool is_recursive =
      type == LockType::mutex &&
      libc::type_of(pointer_to<pthread_mutex_t>(lock)) == PTHREAD_MUTEX_RECURSIVE;
  if (is_free(lock, type) || (is_recursive && holds(run.self(), lock))) {
    run.holdings.push_back({lock, type, &run.self()});
  }
}

}  // namespace

// A second lock by the holder goes ahead, to succeed, fail or be reported as in a plain run.
bool await_lock(const volatile void* lock, LockType type, Nanoseconds deadline) {
  const Address address = address_of(lock);
  const bool is_own = holds(execution().self(), address);
  const auto is_ready = [&] { return is_own || is_free(address, type); };
  if (!is_ready() || !execution().can_skip_step()) {
    const Result result =
        wait_for({.action = Action::lock,
                  .object = object_at(lock),
                  .touch = static_cast<Touch>(touch_of(type) | (deadline == kNever ? kBlocks : 0)),
                  .is_ready = is_ready,
                  .deadline = deadline});
    if (result != Result::done) return false;
  }
  const Section section;
  hold_if_possible(address, type);
  return true;
}

void before_try_lock(const volatile void* lock, LockType type) {
  const Section section;
  Execution& run = execution();
  Step& step =
      run.take({.action = Action::try_lock, .object = object_at(lock), .touch = touch_of(type)});
  const Size held = run.holdings.size();
  hold_if_possible(address_of(lock), type);
  if (run.holdings.size() == held) step.result = Result::in_vain;
}

void before_unlock(const volatile void* lock) {
  const Section section;
  Execution& run = execution();
  const auto find = [&] {
    const auto is_own = [&](const Holding& each) {
      return each.address == address_of(lock) && each.holder == &run.self();
    };
    const auto own = std::ranges::find_if(run.holdings, is_own);
    return own != run.holdings.end()
               ? own
               : std::ranges::find(run.holdings, address_of(lock), &Holding::address);
  };
  const LockType type = find() == run.holdings.end() ? LockType::mutex : find()->type;
  if (!run.can_skip_step()) {
    run.take({.action = Action::unlock,
              .object = object_at(lock),
              .touch = static_cast<Touch>(touch_of(type) | kHolds),
              .value = static_cast<u64>(type)});
  }
  if (const auto holding = find(); holding != run.holdings.end()) run.holdings.erase(holding);
}

void await_initialiser(const void* flag, int done_bit) {
  const auto is_done = [&] { return (*static_cast<const int*>(flag) & done_bit) != 0; };
  const auto is_ready = [&] { return is_free(address_of(flag), LockType::guard); };
  if (!is_ready() || !execution().can_skip_step()) {
    const Touch touch = is_done() ? kReads | kNewest : kPrimitive;
    wait_for({.action = Action::initialise,
              .object = object_at(flag),
              .touch = static_cast<Touch>(touch | kBlocks),
              .is_ready = is_ready});
  }
  if (is_done()) return;
  const Section section;
  hold_if_possible(address_of(flag), LockType::guard);
}

// The unlock takes the mutex off the list in the thread's descriptor, which lives on.
void leave_robust_mutexes(Execution& run) {
  std::erase_if(run.holdings, [&](const Holding& each) {
    auto* mutex = pointer_to<pthread_mutex_t>(each.address);
    if (each.holder != &run.self() || each.type != LockType::mutex || !libc::is_robust(mutex))
      return false;
    pthread_mutex_unlock(mutex);
    if (!libc::is_locked(mutex)) libc::mark_holder_dead(mutex);
    return true;
  });
}

void force_locks_open(Execution& run) {
  for (const Holding& each : run.holdings) {
    if (mapped_prefix({each.address, each.address + 1}).empty()) continue;
    if (each.type == LockType::mutex) {
      libc::force_open(pointer_to<pthread_mutex_t>(each.address));
    } else if (each.type == LockType::reader || each.type == LockType::writer) {
      libc::force_open(pointer_to<pthread_rwlock_t>(each.address));
    } else if (each.type == LockType::spin) {
      libc::force_open(pointer_to<pthread_spinlock_t>(each.address));
    } else {
      *pointer_to<int>(each.address) = 0;
    }
  }
  run.holdings.clear();
}

}  // namespace viewsan::rt::explore
