// What one thread knows, and the ways in which knowledge moves. The memory models, locks and
// threads are all written in these terms.
#pragma once

#include "model/timeline.hpp"

namespace viewsan::rt {

class ThreadViews {
 public:
  // A new thread inherits its parent's view, but none of its fences.
  void begin(const Timeline& timeline, const View& inherited, Time first) {
    timeline_ = &timeline;
    current_ = inherited;
    seen_lately_ = {};
    at_release_fence_.clear();
    for_acquire_fence_.clear();
    move_to(first);
  }

  void move_to(Time time) {
    now_ = since_ = learnt_at_ = time;
    current_.raise(time);
  }

  Time now() const { return now_; }
  Time since() const { return since_; }
  const View& current() const { return current_; }
  const View& for_acquire_fence() const { return for_acquire_fence_; }
  VIEWSAN_INLINE bool has_seen(Time time) const { return timeline_->holds(current_, time); }
  // Whether the thread has been at this time in its present slot, which is quicker to tell.
  bool is_own(Time time) const {
    return time.bits() - since_.bits() <= now_.bits() - since_.bits();
  }
  // False also for a time that is far from the last that `has_seen_as_usual` found.
  bool has_seen_lately(Time time) const { return seen_lately_.contains(time.bits()); }
  // `has_seen`, for a caller that mostly asks about the same thread again.
  VIEWSAN_INLINE bool has_seen_as_usual(Time time) const {
    if (seen_lately_.contains(time.bits())) [[likely]] {
      return true;
    }
    const Epoch known = current_[time.slot()];
    if (time.epoch() > known) return false;
    if (timeline_->has_orphans(time.slot())) [[unlikely]] {
      return has_seen_among_orphans(time);
    }
    seen_lately_ = {Time(time.slot(), 0).bits(), u64{1} + known};
    return true;
  }
  // Whether whoever has seen `later` has seen `earlier` for that reason alone.
  bool implies(Time later, Time earlier) const {
    return later.slot() == earlier.slot() && earlier.epoch() <= later.epoch() &&
           !timeline_->is_orphan(earlier);
  }
  // A time that implies both, which is `Time::never()` unless it is one of them.
  Time later_of(Time one, Time other) const {
    if (!other || one == other || implies(one, other)) return one;
    return !one || implies(other, one) ? other : Time::never();
  }

  void acquire(const View& view) {
    current_.join(view);
    learnt_at_ = now_;
  }
  void acquire(const StoredView& stored) {
    if (!knows(stored)) acquire(stored.view);
  }

  // The location now passes on this thread's knowledge, and nothing else.
  void release_alone(StoredView& stored) {
    if (lacks_only_now(stored)) {
      stored.view.raise(now_);
    } else {
      current_.stamp(now_);
      stored.view = current_;
    }
    stored.origin = now_;
    advance();
  }

  // The location passes on this thread's knowledge beside what it held.
  void release_into(StoredView& stored) {
    if (lacks_only_now(stored) || knows(stored)) return release_alone(stored);
    stored.origin = {};
    current_.stamp(now_);
    stored.view.join(current_);
    advance();
  }

  // For the only thread that there has been. Whichever thread acquires this will start later, and
  // so be ordered after all that this one does until then. Time need not advance.
  void release_ahead_into(StoredView& stored) const {
    stored.view.join(current_);
    stored.origin = {};
  }

  // What the thread does from now on is not part of what it has released.
  void advance() {
    now_ = now_.next();
    current_.raise(now_);
  }

  void keep_for_acquire_fence(const StoredView& stored) {
    if (!knows(stored)) for_acquire_fence_.join(stored.view);
  }
  void acquire_fence() {
    if (for_acquire_fence_.empty()) return;
    acquire(for_acquire_fence_);
    for_acquire_fence_.clear();
  }
  void release_fence() { release_alone(at_release_fence_); }

  void release_fenced_alone(StoredView& stored) const { stored = at_release_fence_; }
  void release_fenced_into(StoredView& stored) const {
    if (at_release_fence_.view.empty() || (stored.origin && same_origin(stored))) return;
    stored.origin = stored.view.empty() ? at_release_fence_.origin : Time();
    stored.view.join(at_release_fence_.view);
  }

 private:
  [[gnu::noinline, clang::preserve_most]] bool has_seen_among_orphans(Time time) const {
    if (timeline_->is_orphan(time)) return false;
    seen_lately_ = {time.bits(), 1};
    return true;
  }

  bool knows(const StoredView& stored) const {
    if (!stored.origin) return stored.view.empty();
    return current_.covers(stored.origin) && timeline_->is_exact();
  }
  // The thread left this view there itself, and has learnt nothing since.
  bool lacks_only_now(const StoredView& stored) const {
    return learnt_at_.bits() <= stored.origin.bits() && stored.origin.bits() < now_.bits();
  }
  bool same_origin(const StoredView& stored) const {
    return stored.origin == at_release_fence_.origin;
  }

  Time now_;
  Time since_;
  mutable Interval seen_lately_;  // The bits of times around the last that was found to be seen.
  Time learnt_at_;                // When `current_` last grew in another slot.
  const Timeline* timeline_ = nullptr;
  View current_;
  StoredView at_release_fence_;
  View for_acquire_fence_;
};

}  // namespace viewsan::rt
