#include "resources/heap.hpp"

#include <malloc.h>
#include <sys/sysinfo.h>

#include <array>
#include <cstring>
#include <deque>

#include "shadow/lifetime.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// A long quarantine keeps a thread that allocates all the time out of the processor's caches. So
// each thread's is long for its first frees, which is all of them in a unit test, and then short.
constexpr Size kEarlyFrees = 4096;
constexpr Size kEarlyQuarantine = 4 * kMiB;
constexpr Size kLateQuarantine = 64 * kKiB;
// The first threads, and any that keeps coming back for a size, get whole spans to themselves.
constexpr Size kThreadsWithOwnSpans = 8;
constexpr Size kSharedRefills = 4;
constexpr Size kLargestCachedList = 512 * kKiB;
constexpr Size kLargeQuarantine = 2 * kMiB;
// A freed chunk of `kDiscardThreshold` or more gives its memory back, and waits as addresses only.
constexpr Size kCostOfDiscarded = 16 * kKiB;
// A leak scan would take what an earlier block left in a chunk for pointers and descriptors.
constexpr Size kLargestScrubbed = kKiB;

struct FreeChunk {
  Address begin;
  Block* block;
  Span* span;
};

using FreeList = std::vector<FreeChunk>;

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
constinit std::atomic<Size> caches_made = 0;

Chunk pop(FreeList& list) {
  if (list.empty()) return {};
  const FreeChunk free = list.back();
  list.pop_back();
  if (!list.empty()) {
    __builtin_prefetch(list.back().block, 1);
    __builtin_prefetch(pointer_to(list.back().begin), 1);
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
    waiting_.push_back({chunk.begin, chunk.block, chunk.span});
    waiting_bytes_ += chunk.span->chunk_size;
    const Size limit = ++frees_ < kEarlyFrees ? kEarlyQuarantine : kLateQuarantine;
    while (waiting_bytes_ > limit) {
      recycle(waiting_.front());
      waiting_.pop_front();
    }
  }

 private:
  void recycle(FreeChunk chunk) {
    const Size size_class = size_class_of(chunk.span->chunk_size);
    FreeList& list = lists_[size_class];
    waiting_bytes_ -= chunk.span->chunk_size;
    list.push_back(chunk);
    if (list.size() * chunk.span->chunk_size > kLargestCachedList) {
      shared_lists[size_class].give(list, list.size() / 2);
    }
  }

  std::array<FreeList, kSizeClasses> lists_;
  std::deque<FreeChunk> waiting_;
  Size waiting_bytes_ = 0;
  Size frees_ = 0;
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
  const Size room = request.size + (request.growing ? request.size / 4 : 0);
  Span* span = spans.make_large(round_up(std::max<Size>(room, 1), kRegionSize), request.alignment);
  if (span == nullptr) return {};
  return {span, span->blocks.data(), span->extent.begin};
}

void quarantine_large(Span& span) {
  static Lock lock;
  static std::deque<Span*> waiting;
  static Size waiting_cost = 0;
  const auto cost = [](const Span& each) {
    return each.chunk_size >= kDiscardThreshold ? kCostOfDiscarded : each.chunk_size;
  };
  if (span.chunk_size >= kDiscardThreshold) discard(span.extent);
  const std::lock_guard guard(lock);
  waiting.push_back(&span);
  for (waiting_cost += cost(span); waiting_cost > kLargeQuarantine; waiting.pop_front()) {
    waiting_cost -= cost(*waiting.front());
    spans.release_large(*waiting.front());
  }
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

[[gnu::flatten]] Chunk take_chunk(Thread* thread, const Request& request) {
  Chunk chunk;
  if (request.size > kLargestSmallChunk || request.alignment >= kLargestSmallChunk) {
    chunk = take_large(request);
  } else if (request.alignment <= kHeapAlignment) {
    chunk = take_small(thread, size_class_of(request.size));
  } else {
    // A chunk whose size is a power of two is aligned to it.
    const Size size = std::bit_ceil(std::max(request.size, request.alignment));
    chunk = take_small(thread, size_class_of(size));
  }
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
  if (chunk.span->is_large) return quarantine_large(*chunk.span);
  if (thread != nullptr) return HeapCache::of(*thread).quarantine(chunk);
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
