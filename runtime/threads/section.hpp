// Every entry into the runtime is a `Section`. Inside one, wrappers pass their calls straight on
// and signals wait; a thread never blocks on the program there. So stopping all threads outside
// their sections leaves the runtime's state whole and its locks free.
#pragma once

#include "base/lock.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

// Starts the runtime if need be, and adopts the calling thread. Defined with the start-up code.
Thread& attach_thread();

extern VIEWSAN_LOCAL constinit std::atomic<bool> world_is_stopping;
// Signals that arrived inside a section, and are blocked and pending until it ends.
extern VIEWSAN_TLS std::atomic<u64> deferred_signals;

// Takes the kernel milliseconds once there is a second thread, and no time before.
bool prepare_fences();
// Acts as a fence in every thread, which spares the fast paths fences of their own.
void fence_all_threads();
void wait_for_world(Thread& thread);
void deliver_deferred_signals();
// For a thread that holds none of the runtime's locks, and whose time has advanced.
void end_epoch(Thread& thread);
// What `end_epoch` calls when many slots are worn out.
extern constinit void (*renew_slots)(Thread& thread);

// For a section that then tests the thread's gate.
VIEWSAN_INLINE void enter_section_bare(Thread& thread) {
  thread.busy.store(Thread::kInSection, std::memory_order_relaxed);
  std::atomic_signal_fence(std::memory_order_seq_cst);  // `WorldStop` supplies the real fence.
}

// For a section in which time stood still. The caller delivers the signals.
VIEWSAN_INLINE void leave_section_bare(Thread& thread) {
  thread.busy.store(Thread::kIdle, std::memory_order_release);
  std::atomic_signal_fence(std::memory_order_seq_cst);
}

VIEWSAN_INLINE bool has_deferred_signals() {
  return deferred_signals.load(std::memory_order_relaxed) != 0;
}

VIEWSAN_INLINE void enter_section(Thread& thread) {
  enter_section_bare(thread);
  if (world_is_stopping.load(std::memory_order_acquire)) [[unlikely]] {
    wait_for_world(thread);
  }
}

VIEWSAN_INLINE void leave_section(Thread& thread) {
  if (thread.tagged != thread.views.now()) end_epoch(thread);
  leave_section_bare(thread);
  if (has_deferred_signals()) [[unlikely]] {
    deliver_deferred_signals();
  }
}

class Section {
 public:
  VIEWSAN_INLINE Section() : thread_(current_thread) {
    if (thread_ == nullptr) [[unlikely]] {
      thread_ = &attach_thread();
    }
    if (thread_->busy.load(std::memory_order_relaxed) != Thread::kIdle) [[unlikely]] {
      thread_ = nullptr;
    } else {
      enter_section(*thread_);
    }
  }
  Section(const Section&) = delete;
  VIEWSAN_INLINE ~Section() {
    if (thread_ != nullptr) leave_section(*thread_);
  }

  // False when the call comes from the runtime itself, or from a thread that is not checked.
  explicit operator bool() const { return thread_ != nullptr; }
  Thread& operator*() const { return *thread_; }
  Thread* operator->() const { return thread_; }

 private:
  Thread* thread_;
};

// Runs `action(thread)` in a section, unless the call is not the program's.
template <class Action>
VIEWSAN_INLINE void observe(Action action) {
  if (const Section thread; thread) action(*thread);
}

// What the `outsider` holds in place of a section.
extern constinit Lock outsider_lock;

// Between the two calls no other thread is inside a section. Both are made inside one.
void stop_world(Thread& self);
void resume_world();

class WorldStop {
 public:
  explicit WorldStop(Thread& self) { stop_world(self); }
  WorldStop(const WorldStop&) = delete;
  ~WorldStop() { resume_world(); }
};

}  // namespace viewsan::rt
