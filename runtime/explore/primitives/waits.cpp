#include "explore/primitives/waits.hpp"

#include <linux/futex.h>

#include <climits>

#include "libc/locks.hpp"

namespace viewsan::rt::explore {
namespace {

bool can_be_cancelled() {
  int state = PTHREAD_CANCEL_DISABLE;
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
  if (state == PTHREAD_CANCEL_ENABLE) pthread_setcancelstate(state, nullptr);
  return state == PTHREAD_CANCEL_ENABLE;
}

void enqueue(Address object, u32 bits = ~0U) {
  Execution& run = execution();
  run.self().is_woken = false;
  run.sleepers.push_back({object, &run.self(), bits});
}

// After `enqueue`.
Result sleep_in_queue(Intent intent) {
  Execution& run = execution();
  Fiber& self = run.self();
  const auto is_woken = [&] { return self.is_woken; };
  intent.action = Action::wake;
  intent.touch = kQueues;
  intent.is_ready = is_woken;
  const Result result = wait_for(intent);
  const Section section;
  if (result == Result::done) self.last_step->touch = 0;
  std::erase_if(run.sleepers, [&](const Sleeper& each) { return each.fiber == &self; });
  return result;
}

int count_sleepers(Address object, u32 bits) {
  return static_cast<int>(std::ranges::count_if(execution().sleepers, [&](const Sleeper& each) {
    return each.object == object && (each.bits & bits) != 0;
  }));
}

int wake(Address object, u32 bits, int skipped, int most) {
  Execution& run = execution();
  int woken = 0;
  std::erase_if(run.sleepers, [&](const Sleeper& each) {
    if (each.object != object || (each.bits & bits) == 0 || skipped-- > 0 || woken == most)
      return false;
    each.fiber->is_woken = true;
    each.fiber->follows = run.record().taken;
    ++woken;
    return true;
  });
  return woken;
}

long wait_on_futex(const u32* word, u32 expected, Nanoseconds deadline, u32 bits,
                   bool is_from_checked_code) {
  const Range object = Range::of(word, sizeof *word);
  {
    const Section section;
    Execution& run = execution();
    Step& step =
        run.take({.action = Action::wait, .object = object, .touch = kReads | kNewest | kQueues});
    // Prebuilt code has atomics that we do not see, which might have ruled the stale read out.
    const bool is_doubtful =
        std::exchange(run.self().has_read_stale, false) && !is_from_checked_code;
    if (*word != expected || is_doubtful) {
      step.result = Result::in_vain;
      return *word != expected ? -EAGAIN : 0;
    }
    enqueue(object.begin, bits);
  }
  const Result result = sleep_in_queue(
      {.object = object, .deadline = deadline, .may_be_spurious = true, .is_interruptible = true});
  if (result == Result::timed_out) return -ETIMEDOUT;
  return result == Result::interrupted ? -EINTR : 0;
}

}  // namespace

Result wait_for(Intent intent) {
  intent.is_cancellable = intent.is_cancellable && can_be_cancelled();
  for (;;) {
    const Section section;
    const Result result = execution().take(intent).result;
    if (result != Result::interrupted || intent.is_interruptible) return result;
  }
}

Result wait_or_be_cancelled(Intent intent) {
  intent.is_cancellable = true;
  const Result result = wait_for(intent);
  if (result == Result::cancelled) act_on_cancellation();
  return result;
}

void act_on_cancellation() {
  execution().self().cancel_requested = false;
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, nullptr);
  pthread_exit(PTHREAD_CANCELED);
}

int wait_on_condition(const void* condition, pthread_mutex_t* mutex, Nanoseconds deadline,
                      Callback<int> unlock, Callback<int> lock) {
  const Range object = Range::of(condition, 1);
  Execution& run = execution();
  observe([&](Thread&) {
    run.take({.action = Action::wait, .object = object, .touch = kQueues});
    enqueue(object.begin);
  });
  before_unlock(mutex);
  if (const int error = unlock(); error != 0) {
    std::erase_if(run.sleepers, [&](const Sleeper& each) { return each.fiber == &run.self(); });
    return error;
  }
  const Result result = sleep_in_queue(
      {.object = object, .deadline = deadline, .may_be_spurious = true, .is_cancellable = true});
  await_lock(mutex, LockType::mutex);
  const int error = lock();
  if (result == Result::cancelled) act_on_cancellation();
  return error == 0 && result == Result::timed_out ? ETIMEDOUT : error;
}

int notify(Range object, int most, u32 bits) {
  const Section section;
  const auto ways = [&](std::optional<StepNumber>) {
    const int choices = std::clamp(count_sleepers(object.begin, bits) - most + 1, 1, kWayCount / 2);
    return (only(2 * choices) - 1) & ~kSpuriousWays;
  };
  Step& step = execution().take(
      {.action = Action::notify, .object = object, .touch = kQueues, .ways = ways});
  const int woken = wake(object.begin, bits, step.way / 2, most);
  step.value = woken;
  return woken;
}

void before_post(const void* semaphore) {
  wait_for({.action = Action::post,
            .object = Range::of(semaphore, 1),
            .touch = kPrimitive,
            .effect = Effect::change});
}

void before_arrival(const pthread_barrier_t* barrier) {
  wait_for({.action = Action::arrive,
            .object = Range::of(barrier, 1),
            .touch = kQueues,
            .effect = Effect::change});
}

int pass_barrier(const pthread_barrier_t* barrier) {
  const Address address = address_of(barrier);
  {
    const Section section;
    if (count_sleepers(address, ~0U) + 1 >= libc::parties_of(barrier)) {
      wake(address, ~0U, 0, INT_MAX);
      return PTHREAD_BARRIER_SERIAL_THREAD;
    }
    enqueue(address);
  }
  sleep_in_queue({.object = Range::of(barrier, 1)});
  return 0;
}

// A requeue wakes them all, as a futex may always wake a thread without cause.
std::optional<long> run_futex(std::span<const u64, 6> arguments, bool is_from_checked_code) {
  const auto* word = pointer_to<const u32>(arguments[0]);
  const int operation = static_cast<int>(arguments[1]);
  const int value = static_cast<int>(arguments[2]);
  const auto* timeout = pointer_to<const timespec>(arguments[3]);
  const auto last = static_cast<u32>(arguments[5]);
  const clockid_t clock =
      (operation & FUTEX_CLOCK_REALTIME) != 0 ? CLOCK_REALTIME : CLOCK_MONOTONIC;
  const Range object = Range::of(word, sizeof *word);
  const auto wake_outsiders = [&] {
    if ((operation & FUTEX_PRIVATE_FLAG) != 0 && !execution().has_outsiders) return 0L;
    return std::max(kernel(SYS_futex, word, operation, value, 0, 0, last), 0L);
  };
  switch (operation & FUTEX_CMD_MASK) {
    case FUTEX_WAIT:
      return wait_on_futex(word, value, execution().scheduler.time.after(timeout), ~0U,
                           is_from_checked_code);
    case FUTEX_WAIT_BITSET:
      return wait_on_futex(word, value, VirtualTime::when(clock, timeout), last,
                           is_from_checked_code);
    case FUTEX_WAKE:
      return notify(object, std::max(value, 1)) + wake_outsiders();
    case FUTEX_WAKE_BITSET:
      return notify(object, std::max(value, 1), last) + wake_outsiders();
    case FUTEX_CMP_REQUEUE:
      return *word != last ? -EAGAIN : notify(object, INT_MAX);
    case FUTEX_REQUEUE:
      return notify(object, INT_MAX);
    default:
      return std::nullopt;
  }
}

}  // namespace viewsan::rt::explore
