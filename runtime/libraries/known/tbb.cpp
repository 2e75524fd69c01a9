// oneTBB, on which libstdc++'s parallel algorithms run too. A task tells of its end inline, through
// the count of a `wait_context`.
#include <unordered_map>

#include "libraries/effects.hpp"
#include "libraries/known/known.hpp"
#include "libraries/mailboxes.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::libraries {
namespace {

constexpr Operand kFirst = argument(0);

constexpr Row kTaskRunning{"", {before(acquires, kFirst)}};
constexpr u8 kExecute = 2;
constexpr u8 kCancel = 3;
constexpr u8 kWaitCount = 8;

// Another thread runs it when the arena is full.
constexpr Row kDelegateRunning{"", {before(acquires, kFirst), after(releases, kFirst)}};
constexpr Row kObserving{"", {before(receives, kFirst, setup), after(sends, kFirst, done)}};

// A pipeline's tasks are the library's own. An item is known by its value. The last filter returns
// null and the first is given null, which stands for the token that goes round.
constexpr u8 kFilterMode = 24;

bool is_serial(Address filter) { return (*pointer_to<u32>(filter + kFilterMode) & 1) != 0; }

void takes_turn(const Use& use) {
  if (is_serial(use.value)) (use.is_after ? releases : acquires)(use);
}

constexpr Row kFiltering{
    "",
    {before(receives, kFirst, setup), before(receives, argument(1), iteration),
     around(takes_turn, kFirst), after(sends, kResult, iteration), after(sends, kNothing, owners)}};
constexpr Row kFilterEnding{"", {before(receives, kNothing, owners)}};
constexpr Row kItemDropped{
    "", {before(receives, argument(1), iteration), after(sends, kNothing, owners)}};
constexpr Row kFilterMade{"",
                          {after(follows_slot, kResult.virtual_function(0), &kFiltering),
                           after(follows_slot, kResult.virtual_function(1), &kFilterEnding),
                           after(follows_slot, kResult.virtual_function(3), &kItemDropped),
                           after(sends, kResult, setup)}};

void follow_filters(Address node) {
  struct Node {
    Address functions, references, left, right;
  };
  const Node& own = *pointer_to<Node>(node);
  if (own.left == 0) return follow_slot(own.functions, kFilterMade);
  follow_filters(own.left);
  follow_filters(own.right);
}

void follows_filters(const Use& use) { follow_filters(use.value); }

// From 2021.13 on, each thread counts a group's tasks in a vertex of the library's own, and only
// the last of them tells the group.
constexpr u8 kGroupCount = 8 + kWaitCount;
constinit Lock groups_lock;

std::unordered_map<Address, Address>& groups_by_vertex() {
  static std::unordered_map<Address, Address> instance;
  return instance;
}

void counts_for_group(const Use& use) {
  observe([&](Thread&) {
    const std::lock_guard guard(groups_lock);
    groups_by_vertex()[use.call.result()] = use.value;
  });
}

void tells_group(const Use& use) {
  Address group = 0;
  observe([&](Thread&) {
    const std::lock_guard guard(groups_lock);
    group = groups_by_vertex()[use.value];
  });
  if (group != 0) releases_word(use.of(group + kGroupCount));
}

constexpr Row kVertexReleased{"", {before(tells_group, kFirst)}};

// A `scoped_lock` begins with a pointer to its mutex.
constexpr Operand kHeldMutex = kFirst.field(0);

constexpr Row kRows[] = {
    {"_ZN3tbb6detail2r15spawnE* _ZN3tbb6detail2r17enqueueE* _ZN3tbb6detail2r16submitE*",
     {before(follows_slot, kFirst.virtual_function(kExecute), &kTaskRunning),
      before(follows_slot, kFirst.virtual_function(kCancel), &kTaskRunning),
      before(releases, kFirst)}},
    {"_ZN3tbb6detail2r14waitERNS0_2d112wait_contextE*",
     {after(acquires_word, kFirst.plus(kWaitCount))}},
    {"_ZN3tbb6detail2r116execute_and_waitE*", {after(acquires_word, argument(2).plus(kWaitCount))}},
    {"_ZN3tbb6detail2r127get_thread_reference_vertexE*",
     {after(counts_for_group, kFirst),
      after(follows_slot, kResult.virtual_function(1), &kVertexReleased)}},
    {"_ZN3tbb6detail2r17executeE*",
     {before(follows_slot, argument(1).virtual_function(0), &kDelegateRunning),
      before(releases, argument(1)), after(acquires, argument(1))}},
    {"_ZN3tbb6detail2r17observeE*",
     {before(follows_slot, kFirst.virtual_function(0), &kObserving),
      before(follows_slot, kFirst.virtual_function(1), &kObserving), before(sends, kFirst, setup),
      after(receives, kFirst, done)}},
    {"_ZN3tbb6detail2r16resumeE*", {before(sends, kNothing, work)}},
    {"_ZN3tbb6detail2r17suspendE*",
     {before(sends, kNothing, work), after(receives, kNothing, work)}},
    {"_ZN3tbb6detail2r122cancel_group_executionE*", {before(sends, kFirst, done)}},
    {"_ZN3tbb6detail2r128is_group_execution_cancelledE*", {if_true(receives, kFirst, done)}},
    {"_ZN3tbb6detail2r117parallel_pipelineE*",
     {before(follows_filters, argument(2)), after(receives, kNothing, owners)}},

    {"_ZN3tbb6detail2r17acquireERNS0_2d116queuing_rw_mutexE*",
     {after(locks, kFirst, shared_unless_argument(2))}},
    {"_ZN3tbb6detail2r111try_acquireERNS0_2d116queuing_rw_mutexE*",
     {if_true(try_locks, kFirst, shared_unless_argument(2))}},
    {"_ZN3tbb6detail2r17acquireE* _ZN3tbb6detail2r114acquire_writerE*", {after(locks, kFirst)}},
    {"_ZN3tbb6detail2r114acquire_readerE*", {after(locks, kFirst, kShared)}},
    {"_ZN3tbb6detail2r111try_acquireE* _ZN3tbb6detail2r118try_acquire_writerE*",
     {if_true(try_locks, kFirst)}},
    {"_ZN3tbb6detail2r118try_acquire_readerE*", {if_true(try_locks, kFirst, kShared)}},
    {"_ZN3tbb6detail2r17releaseE*11scoped_lockE", {before(unlocks, kHeldMutex)}},
    {"_ZN3tbb6detail2r1*upgrade*", {before(unlocks, kHeldMutex), after(try_locks, kHeldMutex)}},
    {"_ZN3tbb6detail2r1*downgrade*",
     {before(unlocks, kHeldMutex), after(try_locks, kHeldMutex, kShared)}},

    {"_ZN3tbb6detail2r18allocateE*", {after(renews, kResult, 1)}},
    {"_ZN3tbb6detail2r115allocate_memoryEm _ZN3tbb6detail2r122cache_aligned_allocateEm "
     "_ZN3tbb6detail2r126allocate_bounded_queue_repEm",
     {after(renews, kResult, 0)}},
};

void renews_array(const Use& use) {
  renew({use.value, use.value + (use.call.argument(0) * use.call.argument(1))});
}

void renews_stored(const Use& use) {
  if (static_cast<int>(use.call.result()) == 0) renews(use);
}

constexpr Row kAllocatorRows[] = {
    {"scalable_malloc scalable_aligned_malloc", {after(renews, kResult, 0)}},
    {"scalable_realloc scalable_aligned_realloc", {after(renews, kResult, 1)}},
    {"scalable_calloc", {after(renews_array, kResult)}},
    {"scalable_posix_memalign", {after(renews_stored, kFirst.field(0).afterwards(), 2)}},
};

}  // namespace

constinit const Library kTbb{"libtbb.* libtbb-* libtbb_debug.*", kRows};
constinit const Library kTbbAllocator{"libtbbmalloc.* libtbbmalloc-*", kAllocatorRows};

}  // namespace viewsan::rt::libraries
