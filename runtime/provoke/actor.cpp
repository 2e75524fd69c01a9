#include "provoke/actor.hpp"

#include "provoke/clock.hpp"

namespace viewsan::rt::provoke {
namespace {

// By slot, since a record names its maker by nothing else.
constinit std::array<std::atomic<Actor*>, kSlotCount + 1> actors{};

}  // namespace

bool Context::excludes(const Context& other) const {
  return std::ranges::any_of(locks, [&](u32 own) {
    return own != 0 && std::ranges::any_of(other.locks, [&](u32 theirs) {
             return own / 2 == theirs / 2 && (own & theirs & 1) == 0;
           });
  });
}

bool Context::is_safer_than(const Context& other) const {
  return std::ranges::any_of(locks, [&](u32 own) {
    return own != 0 && std::ranges::none_of(other.locks, [&](u32 theirs) {
             return theirs == own || theirs == own / 2 * 2;
           });
  });
}

Actor& Actor::in_slot(Slot slot) {
  if (actors[slot].load(std::memory_order_acquire) == nullptr) actors[slot] = new Actor;
  return *actors[slot].load(std::memory_order_relaxed);
}

// A thread that nobody was seen to start, or that has moved to another slot, begins afresh.
Actor& Actor::of(Thread& thread) {
  Actor& actor = in_slot(thread.views.now().slot());
  if (actor.id_ != thread.id) actor.begin(thread, thread.views.current());
  return actor;
}

void Actor::begin(const Thread& thread, View firm) {
  const std::lock_guard guard(lock_);
  id_ = thread.id;
  firm_ = std::move(firm);
  first_ = thread.views.now();
  at_lock_.clear();
  flow_.clear();
  context_ = {};
  stamped_ = {};
  taken_object_ = 0;
  last_lock_ = {};
}

void Actor::fork(Thread& parent, Thread& child) {
  View firm = of(parent).firm_;
  firm.raise(parent.views.now());
  Actor& actor = in_slot(child.views.now().slot());
  actor.begin(child, std::move(firm));
  actor.stamp(child);
}

void Actor::join(Thread& joiner, const ThreadHandle& handle) {
  View learnt = handle.final_view;
  if (Actor* ended = actors[handle.last.slot()]) {
    const std::lock_guard guard(ended->lock_);
    if (ended->id_ == handle.id) learnt = ended->firm_;
  }
  learnt.raise(handle.last);
  of(joiner).firm_.join(learnt);
}

std::optional<Context> Actor::context_at(Time time) {
  Actor* actor = actors[time.slot()];
  if (actor == nullptr) return std::nullopt;
  const std::lock_guard guard(actor->lock_);
  Past past = actor->past_[time.epoch() % kRemembered];
  const Past& next = actor->past_[time.next().epoch() % kRemembered];
  if (past.epoch != time.epoch()) return std::nullopt;
  if (next.epoch == time.next().epoch()) past.context.moment = next.context.moment;
  return past.context;
}

// An atomic that takes a lock may release as well, and what follows is still under that lock.
void Actor::stamp(Thread& thread) {
  if (std::exchange(taken_object_, 0) == 0 && thread.held.empty()) context_.taking = kEmptyStack;
  context_.locks = {};
  for (Size i = 0; i < std::min(thread.held.size(), Context::kLocks); ++i) {
    const HeldLock& lock = thread.held[i];
    context_.locks[i] = (lock.identity * 2) + (lock.mode == LockMode::shared ? 1 : 0);
  }
  context_.moment = Clock::moment();
  context_.is_by_main = thread.id == kMainThread;
  stamped_ = thread.views.now();
  const std::lock_guard guard(lock_);
  past_[stamped_.epoch() % kRemembered] = {stamped_.epoch(), context_};
}

// The slot that the thread has afterwards may be another, whose actor then begins afresh.
void Actor::begin_epoch(Thread& thread) {
  thread.views.advance();
  stamp(thread);
  retag(thread);
}

void Actor::note_taking(Thread& thread, Address object, StackId stack) {
  if (!thread.held.empty()) return;
  if (context(thread).taking != stack) {
    context_.taking = stack;
    taken_object_ = object;
    begin_epoch(thread);
  }
  taken_object_ = object;
}

// No access has come since the taking began its epoch. A wait on a condition variable has no
// taking, and is put off by the one that came before it.
void Actor::note_locked(Thread& thread) {
  at_lock_ = thread.views.current();
  if (thread.held.size() > 1) return begin_epoch(thread);
  const Address lock = thread.held.back().address;
  if (taken_object_ == lock) {
    last_lock_ = {lock, context_.taking};
    return stamp(thread);
  }
  context_.taking = last_lock_.first == lock ? last_lock_.second : kEmptyStack;
  begin_epoch(thread);
}

}  // namespace viewsan::rt::provoke
