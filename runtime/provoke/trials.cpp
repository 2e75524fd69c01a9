#include "provoke/trials.hpp"

#include "provoke/keys.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::provoke {
namespace {

constexpr long kShortestNapUs = 100;
constexpr long kLongestNapUs = 1000;
constexpr Size kMostReasons = 64;

bool turns(Tactic tactic) {
  return tactic == Tactic::before_access || tactic == Tactic::before_taking;
}

bool holds(const Thread& thread, Address lock) {
  return std::ranges::count(thread.held, lock, &HeldLock::address) != 0;
}

bool suits(const Pair& pair, const Thread& thread) {
  return pair.hazard == Hazard::deadlock ? !thread.held.empty()
                                         : pair.is_by_main == (thread.id == kMainThread);
}

}  // namespace

// A forked child has none of the threads that were paused or waiting.
Trials::Guard Trials::lock() {
  Guard guard(lock_);
  if (std::exchange(process_, fork_depth) != fork_depth) {
    trial_ = nullptr;
    awaited_ = 0;
    patience_ = {};
    causes_ = {};
    debts_.clear();
  }
  return guard;
}

bool Trials::may_concern(Key key) {
  if (agenda_.is_behind()) {
    const Guard guard = lock();
    agenda_.catch_up();
  }
  return agenda_.may_list(key) || key == awaited();
}

// A thread that ended before it paid leaves its debt to the next that gets its object.
Trials::Debt& Trials::debt_of(const Thread& thread) {
  Debt& debt = debts_[&thread];
  if (std::exchange(debtor_, &thread) != &thread) debt = {};
  return debt;
}

void Trials::await(Key site) {
  awaited_ = site;
  sampler_.renew_by_key(site);
}

void Trials::finish(const Trial& trial) {
  if (trial_.get() != &trial) return;
  trial_ = nullptr;
  awaited_ = 0;
}

// The thread stays in its section, so that a signal ends the pause before its handler runs.
template <class IsDone>
Trials::Ending Trials::pause(Guard& guard, Thread& thread, Trial& trial, Member member,
                             IsDone is_done) {
  const std::shared_ptr<Pause> record = member.pause;
  trial.members.push_back(std::move(member));
  ++board_.pauses;
  std::optional<Ending> ending;
  u64 then_ms = Clock::now_ms();
  for (long nap_us = kShortestNapUs; !ending; nap_us = std::min(2 * nap_us, kLongestNapUs)) {
    const Size paused = trial.members.size();
    guard.unlock();
    sleep_us(nap_us);
    if (world_is_stopping) wait_for_world(thread);
    const bool is_alone = nap_us > kShortestNapUs && is_standstill(paused);
    guard.lock();
    const u64 now_ms = Clock::now_ms();
    const u64 passed_ms = now_ms - std::exchange(then_ms, now_ms);
    record->length_ms += passed_ms;
    if (trial.members.front().thread == &thread) {
      budget_.spend(trial.account, passed_ms);
      patience_.spend(passed_ms);
      board_.paused_ms += passed_ms;
    }
    if (trial_.get() != &trial || is_done()) {
      ending = Ending::woken;
    } else if (now_ms >= trial.ends_ms || patience_.is_exhausted() || has_deferred_signals()) {
      ending = Ending::timeout;
    } else if (is_alone) {
      ending = Ending::standstill;
    }
  }
  record->is_over = true;
  record->ended_ms = then_ms;
  std::erase_if(trial.members, [&](const Member& each) { return each.thread == &thread; });
  return *ending;
}

// The likeliest pair decides on the pause, which also serves those that need no longer one.
void Trials::try_pairs(Guard& guard, Thread& thread, std::vector<Reason> reasons, Address wanted) {
  const u64 now_ms = Clock::now_ms();
  std::erase_if(reasons, [&](const Reason& each) {
    const std::optional<Attempt> next = agenda_.next_attempt(*each.attempt.task, now_ms);
    return !next || next->number != each.attempt.number;
  });
  if (reasons.empty() || world_is_stopping || patience_.is_exhausted()) return;
  std::ranges::sort(reasons, &Attempt::goes_before, &Reason::attempt);
  const Attempt best = reasons.front().attempt;
  if (is_running(now_ms) && !best.goes_before(trial_->attempt)) return;
  const std::optional<Tier> account =
      budget_.account_for(agenda_.tier_of(best.priority, now_ms), best.move.length_ms, now_ms);
  if (!account || live_threads().size() == 1) return;

  const bool waits_for_one = best.move.tactic > Tactic::at_once;
  if (waits_for_one) reasons.resize(1, reasons.front());
  std::erase_if(reasons, [&](const Reason& each) {
    return each.attempt.move.length_ms > best.move.length_ms;
  });
  if (is_running(now_ms)) trial_->is_displaced = true;
  const std::shared_ptr<Trial> trial = trial_ =
      std::make_shared<Trial>(Trial{best, *account, now_ms + best.move.length_ms, thread.id});
  awaited_ = 0;
  if (turns(best.move.tactic)) await(best.pair().second.key());
  for (const Reason& each : reasons) agenda_.begin(each.attempt, now_ms);

  const Member member{&thread, wanted, causes_.add({thread.id, thread.views.now(), reasons})};
  const Ending ending = pause(guard, thread, *trial, member, [&] {
    return trial->has_turned || std::ranges::none_of(reasons, [](const Reason& each) {
             return each.attempt.task->entry.state == Entry::State::open;
           });
  });
  for (const Reason& each : reasons) {
    trial->is_displaced && !trial->has_turned
        ? agenda_.take_back(each.attempt)
        : agenda_.end(each.attempt, ending == Ending::standstill, Clock::now_ms());
  }
  if (!trial->has_turned || best.move.tactic != Tactic::before_taking) finish(*trial);
}

// First the second access comes, and then the first. After a free nothing more is needed.
void Trials::pass_awaited(Thread& thread, Range range, Origin origin) {
  const std::shared_ptr<Trial> trial = trial_;
  const Pair& pair = trial->attempt.pair();
  if (trial->has_turned != (thread.id == trial->first_thread) || !overlaps(pair.object, range)) {
    return;
  }
  if (std::exchange(trial->has_turned, true)) return finish(*trial);
  for (const Member& each : trial->members) each.pause->has_turned = true;
  if (pair.hazard == Hazard::free) return finish(*trial);
  trial->ends_ms = Clock::now_ms() + trial->attempt.move.length_ms;
  await(pair.first.key());
  debt_of(thread) = {{{trial->attempt, thread.calls.intern(origin)}}, trial};
}

bool Trials::before_access(Thread& thread, Key site, Range range, Origin origin) {
  Guard guard = lock();
  const u64 now_ms = Clock::now_ms();
  if (site == awaited()) {
    is_running(now_ms) ? pass_awaited(thread, range, origin) : finish(*trial_);
  }
  std::vector<Reason> before;
  bool pauses_at_once = false;
  for (Task* task : agenda_.tasks_at(site)) {
    const std::optional<Attempt> attempt = agenda_.next_attempt(*task, now_ms);
    if (!attempt || attempt->move.tactic == Tactic::before_taking ||
        !suits(attempt->pair(), thread) || !overlaps(attempt->pair().object, range)) {
      continue;
    }
    const Reason reason{*attempt, thread.calls.intern(origin)};
    if (attempt->move.tactic == Tactic::before_access) {
      before.push_back(reason);
      continue;
    }
    Debt& debt = debt_of(thread);
    const auto is_same = [&](const Reason& each) { return each.attempt.task == task; };
    if (debt.turned != nullptr || debt.reasons.size() == kMostReasons) continue;
    if (std::ranges::none_of(debt.reasons, is_same)) debt.reasons.push_back(reason);
    pauses_at_once |= attempt->move.tactic == Tactic::at_once;
  }
  if (!before.empty()) try_pairs(guard, thread, std::move(before));
  return pauses_at_once;
}

void Trials::before_release(Thread& thread) {
  Guard guard = lock();
  Debt debt = std::exchange(debt_of(thread), {});
  debtor_ = nullptr;
  if (debt.turned == nullptr) return try_pairs(guard, thread, std::move(debt.reasons));
  if (debt.turned != trial_ || world_is_stopping) return;
  const Member member{&thread, 0, causes_.add({thread.id, thread.views.now(), debt.reasons, true})};
  pause(guard, thread, *debt.turned, member, [] { return false; });
  finish(*debt.turned);
}

// The thread that closes the cycle goes on, and so do the others, each into a lock that is held.
void Trials::join_cycle(Guard& guard, Thread& thread, Address wanted, StackId stack) {
  const std::shared_ptr<Trial> trial = trial_;
  const std::vector<Member>& members = trial->members;
  Address next = wanted;
  for (Size step = 0; step < members.size(); ++step) {
    const auto holder = std::ranges::find_if(
        members, [&](const Member& each) { return holds(*each.thread, next); });
    if (holder == members.end()) break;
    next = holder->wanted;
    if (!holds(thread, next)) continue;
    trial->has_turned = true;
    for (const Member& each : members) each.pause->has_turned = true;
    return finish(*trial);
  }
  if (world_is_stopping) return;
  const Member member{&thread, wanted,
                      causes_.add({thread.id, thread.views.now(), {{trial->attempt, stack}}})};
  pause(guard, thread, *trial, member, [] { return false; });
}

void Trials::before_taking(Thread& thread, Address object, StackId stack) {
  Guard guard = lock();
  const u64 now_ms = Clock::now_ms();
  std::vector<Reason> reasons;
  for (Task* task : agenda_.tasks_at(key_of(stack))) {
    const bool is_of_cycle = task->entry.pair.hazard == Hazard::deadlock;
    if (!suits(task->entry.pair, thread)) continue;
    if (is_of_cycle && is_running(now_ms) && trial_->attempt.task == task) {
      return join_cycle(guard, thread, object, stack);
    }
    const std::optional<Attempt> attempt = agenda_.next_attempt(*task, now_ms);
    if (attempt && (is_of_cycle || attempt->move.tactic == Tactic::before_taking)) {
      reasons.push_back({*attempt, stack});
    }
  }
  if (!reasons.empty()) try_pairs(guard, thread, std::move(reasons), object);
}

void Trials::faulted(const Thread& thread, Key site,
                     std::span<const std::pair<Key, ThreadId>> earlier) {
  const Guard guard = lock();
  agenda_.catch_up();
  std::vector<Entry*> settled;
  const auto settle = [&](Key first, Key second) {
    for (const Task* task : agenda_.tasks_at(first)) {
      if (task->entry.pair.second.key() != second) continue;
      Entry::State open = Entry::State::open;
      task->entry.state.compare_exchange_strong(open, Entry::State::settled);
      settled.push_back(&task->entry);
    }
  };
  std::vector<ThreadId> others;
  for (const auto& [other_site, other] : earlier) {
    settle(other_site, site);
    settle(site, other_site);
    others.push_back(other);
  }
  causes_.note_fault(thread, others, std::move(settled));
}

void Trials::explain(const Thread& thread, Finding& finding) {
  if (finding.kind == Kind::leak || finding.kind == Kind::lock_order) return;
  Guard guard = lock();
  std::vector<Pause> pauses = causes_.confirm(thread, finding);
  const bool are_causes = !pauses.empty();
  if (are_causes) ++board_.provoked_reports;
  if (!are_causes && finding.kind != Kind::data_race) pauses = causes_.latest();
  guard.unlock();
  add_notes(finding, pauses, are_causes);
}

void Trials::timed_wait_began(const Thread& thread, Key stack, u64 length_ms) {
  const Guard guard = lock();
  patience_.begin_wait(board_, thread.id, stack, length_ms);
}

void Trials::timed_wait_ended(const Thread& thread) {
  const Guard guard = lock();
  patience_.end_wait(board_, thread.id);
}

}  // namespace viewsan::rt::provoke
