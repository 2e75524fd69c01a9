#include "threads/thread.hpp"

#include "threads/registry.hpp"

namespace {

constexpr std::uint64_t kTagThatNeverHits = ~std::uint64_t{0};

// Takes the frames of all the threads that have no call stack of their own.
std::uint64_t spare_frames[viewsan::rt::CallStack::kCapacity];

constexpr viewsan::contract::ThreadState kUnchecked{kTagThatNeverHits, spare_frames, 0, nullptr};

}  // namespace

constinit thread_local viewsan::contract::ThreadState __viewsan_thread = kUnchecked;

namespace viewsan::rt {

VIEWSAN_TLS Thread* current_thread = nullptr;
constinit Thread outsider{{}, true, false, {}, {}, {}, {}, {}};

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
  __viewsan_thread.sheets = thread.sheets;
  retag(thread);
}

void retag(Thread& thread) {
  if (thread.views.now().epoch() >= Timeline::kLastEpoch) [[unlikely]] {
    move_to_fresh_slot(thread);
  }
  thread.tagged = thread.views.now();
  const u64 first = thread.views.since().bits() << contract::kTimeShift;
  thread.own_cells = {first, (thread.tagged.next().bits() << contract::kTimeShift) - first};
  __viewsan_thread.tag = thread.tagged.bits() << contract::kTimeShift | contract::kSiteMask;
}

}  // namespace viewsan::rt
