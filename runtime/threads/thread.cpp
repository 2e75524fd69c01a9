#include "threads/thread.hpp"

#include "threads/registry.hpp"

namespace {

constexpr std::uint64_t kTagThatNeverHits = ~std::uint64_t{0};

// Takes the frames of all the threads that have no call stack of their own.
std::uint64_t spare_frames[viewsan::rt::CallStack::kWords];

constexpr viewsan::contract::FilterLine kEmptyFilter{};

constexpr viewsan::contract::ThreadState kUnchecked{kTagThatNeverHits, spare_frames, 0, 0,
                                                    &kEmptyFilter};

}  // namespace

constinit thread_local viewsan::contract::ThreadState __viewsan_thread = kUnchecked;

namespace viewsan::rt {

VIEWSAN_TLS Thread* current_thread = nullptr;
constinit Thread outsider{{}, Thread::kInSection};

void switch_to(Thread& thread) {
  if (current_thread != nullptr && current_thread != &outsider) {
    current_thread->suspended_depth = __viewsan_thread.depth;
  }
  current_thread = &thread;
  if (&thread == &outsider) {
    __viewsan_thread = kUnchecked;
    return;
  }
  __viewsan_thread.frames = thread.calls.frames();
  __viewsan_thread.depth = thread.suspended_depth;
  set_filter(thread, thread.filter == nullptr ? &kEmptyFilter : thread.filter, thread.filter_mask);
  retag(thread);
}

void retag(Thread& thread) {
  if (thread.views.now().epoch() % kCellEpochCount >= Timeline::kLastEpoch) [[unlikely]] {
    move_to_fresh_slot(thread);
  }
  const Time now = thread.views.now();
  if (std::exchange(thread.tagged, now) != now) thread.trace.append_time(now);
  thread.stamp = {now, kNoSite, kAllBytes};
  if (&thread == current_thread) __viewsan_thread.tag = thread.stamp.tag();
}

void set_filter(Thread& thread, const contract::FilterLine* filter, u32 mask) {
  thread.filter = filter;
  thread.filter_mask = mask;
  if (&thread != current_thread) return;
  __viewsan_thread.filter = filter;
  __viewsan_thread.filter_mask = mask;
}

}  // namespace viewsan::rt
