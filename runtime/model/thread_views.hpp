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
    at_release_fence_.clear();
    for_acquire_fence_.clear();
    move_to(first);
  }

  void move_to(Time time) {
    now_ = learnt_at_ = time;
    current_.raise(time);
    const u64 first = Cell(time, kNoSite, kAllBytes).bits();
    own_cells_ = {first, Cell({time.slot() + 1, 0}, kNoSite, kAllBytes).bits() - first};
  }

  Time now() const { return now_; }
  const Timeline& timeline() const { return *timeline_; }
  const View& current() const { return current_; }
  const View& for_acquire_fence() const { return for_acquire_fence_; }
  bool has_fenced_for_release() const { return static_cast<bool>(at_release_fence_.origin); }

  VIEWSAN_INLINE bool has_seen(Time time) const { return timeline_->holds(current_, time); }
  VIEWSAN_INLINE bool has_seen(Cell cell) const {
    if (is_own(cell) || cell.is_empty()) [[likely]] {
      return true;
    }
    return has_seen_foreign(cell);
  }
  // Whether the thread made the cell in its present slot, which is quicker to tell.
  VIEWSAN_INLINE bool is_own(Cell cell) const { return own_cells_.contains(cell.bits()); }

  // Whether the thread has, or keeps for its next acquire fence, the view released at `origin`.
  bool knows_release(Time origin) const { return current_.covers(origin) && timeline_->is_exact(); }
  bool keeps_release(Time origin) const {
    return knows_release(origin) || (for_acquire_fence_.covers(origin) && timeline_->is_exact());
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
      stored.view = current_;
    }
    stored.origin = now_;
    advance();
  }

  // The location passes on this thread's knowledge beside what it held.
  void release_into(StoredView& stored) {
    if (lacks_only_now(stored) || knows(stored)) return release_alone(stored);
    stored.origin = {};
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
  // Apart, so that the checks of accesses need few registers.
  [[gnu::noinline, clang::preserve_most]] bool has_seen_foreign(Cell cell) const {
    return has_seen(timeline_->time_of(cell));
  }

  bool knows(const StoredView& stored) const {
    return stored.origin ? knows_release(stored.origin) : stored.view.empty();
  }
  // The thread left this view there itself, and has learnt nothing since.
  bool lacks_only_now(const StoredView& stored) const {
    return learnt_at_.bits() <= stored.origin.bits() && stored.origin.bits() < now_.bits();
  }
  bool same_origin(const StoredView& stored) const {
    return stored.origin == at_release_fence_.origin;
  }

  Time now_;
  Interval own_cells_;  // The bits of every cell that it can make in its present slot.
  Time learnt_at_;      // When `current_` last grew in another slot.
  const Timeline* timeline_ = nullptr;
  View current_;
  StoredView at_release_fence_;
  View for_acquire_fence_;
};

}  // namespace viewsan::rt
