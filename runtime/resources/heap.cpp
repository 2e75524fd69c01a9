#include "resources/heap.hpp"

#include <malloc.h>
#include <sys/sysinfo.h>

#include <array>
#include <cstring>

#include "base/options.hpp"
#include "resources/quarantine.hpp"
#include "shadow/lifetime.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// The first threads, and any that keeps coming back for a size, get whole spans to themselves.
constexpr Size kThreadsWithOwnSpans = 8;
constexpr Size kSharedRefills = 4;
constexpr Size kLargestCachedList = 512 * kKiB;
// A leak scan would take what an earlier block left in a chunk for pointers and descriptors.
constexpr Size kLargestScrubbed = kKiB;

Size batch_size(Size size_class) {
  return std::clamp<Size>(16 * kKiB / chunk_size_of(size_class), 1, 64);
}

void move_chunks(FreeList& from, FreeList& to, Size count) {
  const auto first = from.end() - static_cast<long>(std::min(count, from.size()));
  to.insert(to.end(), first, from.end());
  from.erase(first, from.end());
}

// Lists are used from the back, and programs run faster on ascending addresses.
void carve(Span* span, FreeList& into) {
  if (span == nullptr) return;
  into.reserve(span->blocks.size());
  for (Size index = span->blocks.size(); index-- > 0;) {
    into.push_back({span->extent.begin + (index * span->chunk_size), &span->blocks[index], span});
  }
}

// The free chunks of one size that no thread has cached.
class SharedList {
 public:
  [[gnu::noinline]] void take(Size size_class, Size count, bool wants_span, FreeList& into) {
    const std::lock_guard guard(lock_);
    if (!free_.empty()) return move_chunks(free_, into, count);
    FreeList& fresh = wants_span ? into : free_;
    carve(spans.make_small(chunk_size_of(size_class)), fresh);
    if (!wants_span) move_chunks(free_, into, count);
  }

  void give(FreeList& from, Size count) {
    const std::lock_guard guard(lock_);
    move_chunks(from, free_, count);
  }

 private:
  Lock lock_;
  FreeList free_;
};

constinit std::array<SharedList, kSizeClasses> shared_lists;
constinit Size machine_memory = 0;
constinit bool has_red_zones = true;
constinit std::atomic<Size> caches_made = 0;

Size with_red_zone(Size size) { return has_red_zones ? size + red_zone_for(size) : size; }

Chunk pop(FreeList& list) {
  if (list.empty()) return {};
  const FreeChunk free = list.back();
  list.pop_back();
  if (!list.empty()) {
    __builtin_prefetch(list.back().block, 1);
    __builtin_prefetch(pointer_to(list.back().begin), 1);
    __builtin_prefetch(cells_at(list.back().begin), 1);
    __builtin_prefetch(&ShadowBlock::at(list.back().begin), 1);
  }
  return {free.span, free.block, free.begin};
}

}  // namespace

class HeapCache {
 public:
  static HeapCache& of(Thread& thread) {
    if (thread.heap_cache == nullptr) thread.heap_cache = new HeapCache;
    return *thread.heap_cache;
  }

  Chunk take(Size size_class) {
    FreeList& list = lists_[size_class];
    if (list.empty()) [[unlikely]] {
      const bool wants_span = is_among_first_ || ++refills_[size_class] > kSharedRefills;
      shared_lists[size_class].take(size_class, batch_size(size_class), wants_span, list);
    }
    return pop(list);
  }

  void quarantine(const Chunk& chunk) {
    if (!freed_.add(chunk)) return;
    freed_.exchange([&](const FreeChunk& served) { recycle(served); });
  }

 private:
  void recycle(FreeChunk chunk) {
    if (chunk.span->is_large) return spans.release_large(*chunk.span);
    const Size size_class = size_class_of(chunk.span->chunk_size);
    FreeList& list = lists_[size_class];
    list.push_back(chunk);
    if (list.size() * chunk.span->chunk_size > kLargestCachedList) {
      shared_lists[size_class].give(list, list.size() / 2);
    }
  }

  std::array<FreeList, kSizeClasses> lists_;
  QuarantineGate freed_;
  bool is_among_first_ = caches_made++ < kThreadsWithOwnSpans;
  std::array<Size, kSizeClasses> refills_{};
};

namespace {

Chunk take_small(Thread* thread, Size size_class) {
  if (thread != nullptr) return HeapCache::of(*thread).take(size_class);
  FreeList one;
  shared_lists[size_class].take(size_class, 1, false, one);
  return pop(one);
}

// Like the kernel's own heuristic, it refuses what could never fit in the machine.
[[gnu::noinline]] Chunk take_large(const Request& request) {
  if (request.size > machine_memory || request.alignment > Spans::kArenaSize) return {};
  const Size room = with_red_zone(request.size) + (request.growing ? request.size / 4 : 0);
  Span* span = spans.make_large(round_up(std::max<Size>(room, 1), kRegionSize), request.alignment);
  if (span == nullptr) return {};
  return {span, span->blocks.data(), span->extent.begin};
}

}  // namespace

void init_heap() {
  // glibc's heaps hold the runtime's own objects. Unpadded, they grow by a system call a page.
  mallopt(M_TOP_PAD, 64 * kMiB);
  mallopt(M_MMAP_THRESHOLD, 4 * kMiB);
  spans.init();
  struct sysinfo machine{};
  kernel(SYS_sysinfo, &machine);
  machine_memory =
      std::min((machine.totalram + machine.totalswap) * machine.mem_unit, Spans::kArenaSize);
}

void configure_heap() {
  has_red_zones = options().check_bounds;
  set_quarantine_size(options().quarantine_size_mb * kMiB);
}

std::optional<Size> small_class_for(const Request& request) {
  if (request.size > kLargestSmallChunk || request.alignment >= kLargestSmallChunk)
    return std::nullopt;
  Size size = with_red_zone(request.size);
  // A chunk whose size is a power of two is aligned to it.
  if (request.alignment > kHeapAlignment) size = std::bit_ceil(std::max(size, request.alignment));
  return size > kLargestSmallChunk ? std::nullopt : std::optional(size_class_of(size));
}

[[gnu::flatten]] Chunk take_chunk(Thread* thread, const Request& request) {
  const std::optional<Size> size_class = small_class_for(request);
  const Chunk chunk = size_class ? take_small(thread, *size_class) : take_large(request);
  if (!chunk) return chunk;
  chunk.set_size(request.size);
  if (chunk.span->chunk_size <= 64) {
    for (Address word = chunk.begin; word < chunk.whole().end; word += kHeapAlignment) {
      *pointer_to<volatile __uint128_t>(word) = 0;
    }
  } else if (request.zeroed && request.size >= kMiB) {
    discard(chunk.whole());
  } else if (request.zeroed || request.size <= kLargestScrubbed) {
    std::memset(pointer_to(chunk.begin), 0, request.size);
  }
  return chunk;
}

void quarantine(Thread* thread, const Chunk& chunk) {
  if (chunk.span->chunk_size >= kDiscardThreshold) discard(chunk.whole());
  if (thread != nullptr) return HeapCache::of(*thread).quarantine(chunk);
  if (chunk.span->is_large) return spans.release_large(*chunk.span);
  FreeList one{{chunk.begin, chunk.block, chunk.span}};
  shared_lists[size_class_of(chunk.span->chunk_size)].give(one, 1);
}

HeapUsage heap_usage() {
  HeapUsage usage;
  observe([&](Thread& thread) {
    const WorldStop stop(thread);
    usage.carved = spans.extent().size();
    spans.for_each_live_chunk([&](Chunk chunk) {
      usage.live += chunk.span->is_large ? chunk.size() : chunk.span->chunk_size;
    });
  });
  return usage;
}

}  // namespace viewsan::rt
