// ThreadSanitizer's interface, and the dynamic annotations that came before it.
#include "base/log.hpp"
#include "base/options.hpp"
#include "checks/annotated_locks.hpp"
#include "checks/memory.hpp"
#include "checks/pause_points.hpp"
#include "entry/link_only.hpp"
#include "process/lifecycle.hpp"
#include "threads/registry.hpp"

// NOLINTBEGIN(readability-identifier-naming)
namespace viewsan::rt {
namespace {

using File = const char*;

// The flags of `__tsan_mutex_*` and of the fiber functions that matter here.
constexpr unsigned kLinkerInit = 1U << 0;
constexpr unsigned kReadLock = 1U << 3;
constexpr unsigned kTryLock = 1U << 4;
constexpr unsigned kTryLockFailed = 1U << 5;
constexpr unsigned kRecursiveLock = 1U << 6;
constexpr unsigned kRecursiveUnlock = 1U << 7;
constexpr unsigned kNotStatic = 1U << 8;
constexpr unsigned kSwitchWithoutSync = 1U << 0;

void adjust(int ThreadStatus::* counter, int step) {
  observe([&](Thread& thread) {
    thread.*counter = std::max(thread.*counter + step, 0);
    thread.review_gate();
  });
}

// The annotations for reads and for writes each cover both.
void ignore_accesses(int step) {
  adjust(&Thread::ignoring_reads, step);
  adjust(&Thread::ignoring_writes, step);
}

// Between a `pre` and its `post`, the lock's own workings are neither checked nor synchronise.
void hide_workings(int step) {
  ignore_accesses(step);
  adjust(&Thread::ignoring_sync, step);
}

LockUse annotated(Address lock, unsigned flags) {
  return {lock, (flags & kReadLock) != 0 ? LockMode::shared : LockMode::exclusive,
          SyncKind::annotation, (flags & kTryLock) == 0};
}

int times_held(Address lock) {
  const Section thread;
  return thread ? static_cast<int>(std::ranges::count(thread->held, lock, &HeldLock::address)) : 0;
}

void create(Address lock, unsigned flags, Caller caller) {
  set_linker_initialised(lock, (flags & kLinkerInit) != 0);
  if ((flags & kLinkerInit) == 0) lock_created(lock, SyncKind::annotation, caller);
}

void destroy(Address lock, unsigned flags, Caller caller) {
  const bool is_static =
      (flags & kLinkerInit) != 0 || ((flags & kNotStatic) == 0 && is_linker_initialised(lock));
  if (!is_static) lock_destroying(lock, SyncKind::annotation, false, caller);
}

void declare_benign(const void* start, Size size) {
  observe([&](Thread&) { declare_benign_race(Range::of(start, size)); });
}

}  // namespace

VIEWSAN_EXPORT void __tsan_acquire(Address address) {
  observe([&](Thread& thread) { acquire_at(thread, address, SyncKind::annotation); });
}
VIEWSAN_EXPORT void __tsan_release(Address address) {
  observe([&](Thread& thread) { release_at(thread, address, SyncKind::annotation); });
}
VIEWSAN_EXPORT void AnnotateHappensBefore(File, int, Address address) { __tsan_release(address); }
VIEWSAN_EXPORT void AnnotateHappensAfter(File, int, Address address) { __tsan_acquire(address); }
VIEWSAN_EXPORT void WTFAnnotateHappensBefore(File, int, Address address) {
  __tsan_release(address);
}
VIEWSAN_EXPORT void WTFAnnotateHappensAfter(File, int, Address address) { __tsan_acquire(address); }

VIEWSAN_EXPORT void __tsan_mutex_create(Address lock, unsigned flags) {
  create(lock, flags, Caller());
}
VIEWSAN_EXPORT void __tsan_mutex_destroy(Address lock, unsigned flags) {
  destroy(lock, flags, Caller());
}
VIEWSAN_EXPORT void __tsan_mutex_pre_lock(Address lock, unsigned) {
  before_taking(pointer_to(lock), Caller());
  hide_workings(1);
}
VIEWSAN_EXPORT void __tsan_mutex_post_lock(Address lock, unsigned flags, int recursion) {
  hide_workings(-1);
  if ((flags & kLinkerInit) != 0) set_linker_initialised(lock, true);
  if ((flags & kTryLockFailed) != 0) return;
  for (int left = (flags & kRecursiveLock) != 0 ? recursion : 1; left > 0; --left) {
    annotated_lock_acquired(annotated(lock, flags), Caller());
  }
}
VIEWSAN_EXPORT int __tsan_mutex_pre_unlock(Address lock, unsigned flags) {
  const int levels = (flags & kRecursiveUnlock) != 0 ? std::max(times_held(lock), 1) : 1;
  for (int left = levels; left > 0; --left)
    annotated_lock_releasing(annotated(lock, flags), Caller());
  hide_workings(1);
  return levels;
}
VIEWSAN_EXPORT void __tsan_mutex_post_unlock(Address, unsigned) { hide_workings(-1); }
VIEWSAN_EXPORT void __tsan_mutex_pre_signal(Address, unsigned) { hide_workings(1); }
VIEWSAN_EXPORT void __tsan_mutex_post_signal(Address, unsigned) { hide_workings(-1); }
VIEWSAN_EXPORT void __tsan_mutex_pre_divert(Address, unsigned) { hide_workings(-1); }
VIEWSAN_EXPORT void __tsan_mutex_post_divert(Address, unsigned) { hide_workings(1); }

VIEWSAN_EXPORT void __tsan_check_no_mutexes_held() { check_no_lock_held(Caller()); }

VIEWSAN_EXPORT void AnnotateRWLockCreate(File, int, Address lock) { create(lock, 0, Caller()); }
VIEWSAN_EXPORT void AnnotateRWLockCreateStatic(File, int, Address lock) {
  create(lock, kLinkerInit, Caller());
}
VIEWSAN_EXPORT void AnnotateRWLockDestroy(File, int, Address lock) { destroy(lock, 0, Caller()); }
VIEWSAN_EXPORT void AnnotateRWLockAcquired(File, int, Address lock, long is_writer) {
  annotated_lock_acquired(annotated(lock, is_writer != 0 ? 0 : kReadLock), Caller());
}
VIEWSAN_EXPORT void AnnotateRWLockReleased(File, int, Address lock, long is_writer) {
  annotated_lock_releasing(annotated(lock, is_writer != 0 ? 0 : kReadLock), Caller());
}

VIEWSAN_EXPORT Thread* __tsan_get_current_fiber() {
  const Section attached;
  return current_thread;
}
VIEWSAN_EXPORT Thread* __tsan_create_fiber(unsigned /*flags*/) {
  const Section thread;
  return thread ? &create_fiber(*thread, Caller()) : &outsider;
}
VIEWSAN_EXPORT void __tsan_destroy_fiber(Thread* fiber) {
  observe([&](Thread& thread) {
    if (fiber == &thread) fatal("__tsan_destroy_fiber was given the fiber that is running");
    if (fiber->is_fiber) destroy_fiber(*fiber);
  });
}
VIEWSAN_EXPORT void __tsan_switch_to_fiber(Thread* fiber, unsigned flags) {
  if (fiber != &outsider) switch_to_fiber(*fiber, (flags & kSwitchWithoutSync) == 0);
}
VIEWSAN_EXPORT void __tsan_set_fiber_name(Thread* fiber, const char* name) {
  observe([&](Thread&) { name_thread(fiber->id, name); });
}
VIEWSAN_EXPORT void AnnotateThreadName(File, int, const char* name) {
  observe([&](Thread& thread) { name_thread(thread.id, name); });
}

VIEWSAN_EXPORT void AnnotateIgnoreReadsBegin(File, int) { ignore_accesses(1); }
VIEWSAN_EXPORT void AnnotateIgnoreReadsEnd(File, int) { ignore_accesses(-1); }
VIEWSAN_EXPORT void AnnotateIgnoreWritesBegin(File, int) { ignore_accesses(1); }
VIEWSAN_EXPORT void AnnotateIgnoreWritesEnd(File, int) { ignore_accesses(-1); }
VIEWSAN_EXPORT void __tsan_ignore_thread_begin() { ignore_accesses(1); }
VIEWSAN_EXPORT void __tsan_ignore_thread_end() { ignore_accesses(-1); }
VIEWSAN_EXPORT void AnnotateIgnoreSyncBegin(File, int) { adjust(&Thread::ignoring_sync, 1); }
VIEWSAN_EXPORT void AnnotateIgnoreSyncEnd(File, int) { adjust(&Thread::ignoring_sync, -1); }

VIEWSAN_EXPORT void AnnotateBenignRace(File, int, const void* start, const char*) {
  declare_benign(start, 1);
}
VIEWSAN_EXPORT void AnnotateBenignRaceSized(File, int, const void* start, Size size, const char*) {
  declare_benign(start, size);
}
VIEWSAN_EXPORT void WTFAnnotateBenignRaceSized(File, int, const void* start, Size size,
                                               const char*) {
  declare_benign(start, size);
}

VIEWSAN_EXPORT int RunningOnValgrind() { return options().running_on_valgrind ? 1 : 0; }
VIEWSAN_EXPORT double ValgrindSlowdown() { return 10; }
VIEWSAN_EXPORT const char* ThreadSanitizerQuery(const char* query) {
  return std::string_view(query) == "pure_happens_before" ? "1" : "0";
}

// These tell a happens-before checker nothing.
VIEWSAN_LINK_ONLY(AnnotateBarrierInit)
VIEWSAN_LINK_ONLY(AnnotateBarrierWaitBefore)
VIEWSAN_LINK_ONLY(AnnotateBarrierWaitAfter)
VIEWSAN_LINK_ONLY(AnnotateBarrierDestroy)
VIEWSAN_LINK_ONLY(AnnotateCondVarSignal)
VIEWSAN_LINK_ONLY(AnnotateCondVarSignalAll)
VIEWSAN_LINK_ONLY(AnnotateCondVarWait)
VIEWSAN_LINK_ONLY(AnnotateMutexIsNotPHB)
VIEWSAN_LINK_ONLY(AnnotateMutexIsUsedAsCondVar)
VIEWSAN_LINK_ONLY(AnnotatePCQCreate)
VIEWSAN_LINK_ONLY(AnnotatePCQDestroy)
VIEWSAN_LINK_ONLY(AnnotatePCQGet)
VIEWSAN_LINK_ONLY(AnnotatePCQPut)
VIEWSAN_LINK_ONLY(AnnotateNewMemory)
VIEWSAN_LINK_ONLY(AnnotateExpectRace)
VIEWSAN_LINK_ONLY(AnnotateFlushExpectedRaces)
VIEWSAN_LINK_ONLY(AnnotateEnableRaceDetection)
VIEWSAN_LINK_ONLY(AnnotateFlushState)
VIEWSAN_LINK_ONLY(AnnotateNoOp)
VIEWSAN_LINK_ONLY(AnnotateTraceMemory)
VIEWSAN_LINK_ONLY(AnnotatePublishMemoryRange)
VIEWSAN_LINK_ONLY(AnnotateUnpublishMemoryRange)
VIEWSAN_LINK_ONLY(AnnotateMemoryIsInitialized)
VIEWSAN_LINK_ONLY(AnnotateMemoryIsUninitialized)
VIEWSAN_LINK_ONLY(__tsan_flush_memory)

// These serve a debugger while ThreadSanitizer makes a report. There never is a current one.
VIEWSAN_LINK_ONLY(__tsan_get_current_report)
VIEWSAN_LINK_ONLY(__tsan_get_report_data)
VIEWSAN_LINK_ONLY(__tsan_get_report_stack)
VIEWSAN_LINK_ONLY(__tsan_get_report_mop)
VIEWSAN_LINK_ONLY(__tsan_get_report_loc)
VIEWSAN_LINK_ONLY(__tsan_get_report_mutex)
VIEWSAN_LINK_ONLY(__tsan_get_report_thread)
VIEWSAN_LINK_ONLY(__tsan_get_report_unique_tid)

}  // namespace viewsan::rt
// NOLINTEND(readability-identifier-naming)
