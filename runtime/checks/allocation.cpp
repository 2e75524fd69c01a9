#include "checks/allocation.hpp"

#include <fmt/core.h>

#include <cstring>

#include "base/log.hpp"
#include "base/options.hpp"
#include "checks/allocation_hooks.hpp"
#include "checks/locks.hpp"
#include "checks/memory.hpp"
#include "checks/place.hpp"
#include "checks/pools.hpp"
#include "checks/wrong_way.hpp"
#include "report/provoke_hook.hpp"
#include "report/scheduler_hook.hpp"
#include "shadow/lifetime.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// The runtime's own calls into libc allocate too, and so do threads that are not checked.
std::unique_lock<Lock> lock_if_outsider() {
  return current_thread == &outsider ? std::unique_lock(outsider_lock) : std::unique_lock<Lock>();
}

VIEWSAN_INLINE void* make_live(Chunk chunk, const Acquisition& acquisition, Way way) {
  if (!chunk) [[unlikely]] {
    errno = ENOMEM;
    return nullptr;
  }
  reset_range(chunk.used());
  chunk.block->way = way;
  chunk.block->acquisition = acquisition;
  chunk.block->state.store(BlockState::live, std::memory_order_release);
  return pointer_to(chunk.begin);
}

VIEWSAN_INLINE Chunk block_at(const void* pointer) {
  const Chunk chunk = spans.chunk_at(address_of(pointer));
  return chunk.begin == address_of(pointer) ? chunk : Chunk();
}

VIEWSAN_INLINE bool end_life(Chunk chunk) {
  BlockState live = BlockState::live;
  return chunk && chunk.block->state.compare_exchange_strong(live, BlockState::freed);
}

// Whole regions are quicker to mark than the blocks of a part of one.
VIEWSAN_INLINE Range marked_part(Chunk chunk) {
  return chunk.span->is_large ? chunk.whole() : chunk.used_granules();
}

[[gnu::cold]] void refuse_free(Thread& thread, const void* pointer, Caller caller) {
  const Chunk chunk = block_at(pointer);
  const bool is_second = chunk && chunk.block->state == BlockState::freed;
  report_bad_free(thread, address_of(pointer),
                  is_second ? std::optional(chunk.used()) : std::nullopt, "heap block",
                  caller.origin());
}

// A loop that grows a large block a little at a time must not pay for all of it each time. What it
// wrote before is a repeat, until the thread releases or the block is freed.
struct Resized {
  Range written;
  Time time;
};
VIEWSAN_TLS Resized last_resized;

void check_resize(Thread& thread, Range kept, bool is_in_place, Caller caller) {
  const Resized last = std::exchange(last_resized, {kept, thread.views.now()});
  if (is_in_place && last.time == thread.views.now() && last.written.begin == kept.begin) {
    kept.begin = std::min(last.written.end, kept.end);
  }
  check_range(thread, kept, AccessKind::write, caller.site());
}

// A small block always moves, so that a pointer from before is found stale. For a large one that
// would make growth by small steps quadratic.
bool fits_in_place(Chunk chunk, Size size) {
  constexpr Size kLargestAlwaysMoved = 4 * kKiB;
  const Size room = chunk.span->chunk_size;
  return size > std::max(kLargestAlwaysMoved, room / 4) && size <= room &&
         size + red_zone_for(size) <= room;
}

void resize_in_place(Chunk chunk, Size size, Caller caller) {
  const Section thread;
  const auto guard = lock_if_outsider();
  const Range before = chunk.used();
  chunk.set_size(size);
  allow_range({before.end, chunk.used().end});
  const Range cut{chunk.used().end, before.end};
  if (cut.empty()) return;
  if (!thread || !caller.is_checked()) return forbid_range(cut);
  if (const Faults faults = free_range(*thread, cut)) {
    report_faults(*thread, faults, {"Free", cut, caller.origin()});
  }
}

// A prebuilt library may have a `new` of its own on top of `malloc`, and so may a C++ library.
VIEWSAN_INLINE Way way_of(const Request& request, Caller caller) {
  const bool is_known = request.way.family != Family::malloc ||
                        CallStack::is_direct(caller.return_address()) ||
                        role_at(caller.return_address()) == ModuleRole::c_library;
  return is_known ? request.way : Way{};
}

VIEWSAN_INLINE void* allocate_in_section(const Request& request, Caller caller) {
  const Section thread;
  if (!thread) [[unlikely]] {
    const auto guard = lock_if_outsider();
    return make_live(take_chunk(nullptr, request), {.exempt = true}, {});
  }
  const Chunk chunk = scheduler_hook == nullptr ? take_chunk(&*thread, request)
                                                : scheduler_hook->supply(*thread, request, caller);
  Acquisition acquisition = thread->acquisition(caller.origin());
  // An older libc++abi calls `calloc` for a thread's exception state.
  if (request.zeroed && role_at(caller.return_address()) == ModuleRole::cxx_library) {
    acquisition.exempt = true;
  }
  void* block = make_live(chunk, acquisition, way_of(request, caller));
  if (block == nullptr && !options().allocator_may_return_null) {
    fatal(
        fmt::format("cannot allocate {} bytes, and allocator_may_return_null is 0", request.size));
  }
  return block;
}

}  // namespace

void* allocate(const Request& request, Caller caller) {
  void* block = allocate_in_section(request, caller);
  if (has_allocation_hooks.load(std::memory_order_relaxed)) run_malloc_hooks(block, request.size);
  return block;
}

void deallocate(void* pointer, Caller caller, const Disposal& disposal) {
  if (pointer == nullptr) return;
  if (has_allocation_hooks.load(std::memory_order_relaxed) && !run_free_hooks(pointer)) return;
  const Section thread;
  const Chunk chunk = block_at(pointer);
  if (!thread) [[unlikely]] {
    const auto guard = lock_if_outsider();
    if (!end_life(chunk)) return;
    forbid_range(marked_part(chunk));
    return quarantine(nullptr, chunk);
  }
  // These are on their way while the stack is looked up.
  __builtin_prefetch(chunk.block, 1);
  __builtin_prefetch(&ShadowBlock::at(chunk.begin), 1);
  __builtin_prefetch(cells_at(chunk.begin), 1);
  const StackId stack = thread->calls.intern(caller.origin());
  if (chunk && is_wrong_way(chunk, disposal)) [[unlikely]] {
    report_wrong_way(*thread, chunk, disposal, caller);
  }
  if (provoke_hook != nullptr && chunk && caller.is_checked()) [[unlikely]] {
    provoke_hook->freeing(*thread, chunk.used(), caller.origin());
  }
  if (!end_life(chunk)) return refuse_free(*thread, pointer, caller);
  if (last_resized.written.begin == chunk.begin) last_resized = {};
  chunk.block->freed_at = stack;
  chunk.block->freed_by = thread->id;
  if (!thread->held.empty()) check_no_lock_held_in(*thread, chunk.whole(), caller);
  const Faults faults = free_range(*thread, marked_part(chunk));
  if (faults && caller.is_checked() && !ignores(*thread, AccessKind::write)) {
    report_faults(*thread, faults, {"Free", chunk.used(), caller.origin()});
  }
  forget_benign_races(chunk.whole());
  forget_pool_blocks(chunk.whole());
  scheduler_hook == nullptr ? quarantine(&*thread, chunk)
                            : scheduler_hook->take_back(*thread, chunk, caller);
}

// Resizing in place counts as a write, since it might have moved the block.
void* reallocate(void* pointer, Size size, Caller caller) {
  if (pointer == nullptr) return allocate({size}, caller);
  const Chunk chunk = block_at(pointer);
  if (size == 0 || !chunk || chunk.block->state != BlockState::live) {
    deallocate(pointer, caller);
    return size == 0 ? nullptr : allocate({size}, caller);
  }
  const Size kept = std::min(size, chunk.size());
  // Hooks expect a free and an allocation.
  const bool fits = !has_allocation_hooks && fits_in_place(chunk, size) && !is_wrong_way(chunk, {});
  void* result = fits ? pointer : allocate({.size = size, .growing = size > kept}, caller);
  if (result == nullptr) return nullptr;
  if (fits) {
    resize_in_place(chunk, size, caller);
  } else {
    std::memcpy(result, pointer, kept);
    deallocate(pointer, caller);
  }
  observe([&](Thread& thread) {
    if (caller.is_checked()) check_resize(thread, Range::of(result, kept), fits, caller);
  });
  return result;
}

Size usable_size(const void* pointer) {
  const Chunk chunk = block_at(pointer);
  return chunk && chunk.block->state == BlockState::live ? chunk.size() : 0;
}

}  // namespace viewsan::rt
