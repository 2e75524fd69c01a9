#include "resources/spans.hpp"

#include "resources/page_allocator.hpp"
#include "shadow/pages.hpp"

namespace viewsan::rt {
namespace {

constexpr Size kFewestChunksPerSpan = 4;

constinit Lock spans_lock;
constinit PageAllocator* pages = nullptr;
// A report may still be looking at a span, so they are reused rather than deleted.
constinit std::vector<Span*> spare_large_spans;

// Small chunks are kept apart from large ones, so that their memory and its cells are dense.
std::optional<Range> take_for_small(Size size) {
  constexpr Size kSlabSize = 16 * kMiB;
  static constinit Range slab;
  if (slab.size() < size) {
    const std::optional<Range> next = pages->take(kSlabSize, kSlabSize);
    if (!next) return std::nullopt;
    slab = *next;
  }
  slab.begin += size;
  return Range{slab.begin - size, slab.begin};
}

Span* fresh_span(Size chunks, bool is_large) {
  if (is_large && !spare_large_spans.empty()) {
    Span* span = spare_large_spans.back();
    spare_large_spans.pop_back();
    span->blocks[0].state = BlockState::unused;
    return span;
  }
  return new Span{{}, 0, 0, {new Block[chunks], chunks}, is_large};
}

}  // namespace

constinit Spans spans;

void Spans::init() {
  base_ = top_ = round_up(reserve(kArenaSize + kRegionSize, "the heap"), kRegionSize);
  table_ = reserve_array<Span*>(kArenaSize / kRegionSize, "the heap");
  pages = new PageAllocator({base_ + kRegionSize, base_ + kArenaSize});
  allow_huge_pages_in({base_, base_ + kArenaSize});
}

Span* Spans::make_small(Size chunk_size) {
  const Size size = round_up(chunk_size * kFewestChunksPerSpan, kRegionSize);
  return make(size, kRegionSize, chunk_size, false);
}

Span* Spans::make_large(Size size, Size alignment) {
  return make(size, std::max(alignment, kRegionSize), size, true);
}

Span* Spans::make(Size size, Size alignment, Size chunk_size, bool is_large) {
  const std::lock_guard guard(spans_lock);
  const std::optional<Range> extent =
      is_large ? pages->take(size, alignment) : take_for_small(size);
  if (!extent) return nullptr;
  Span* span = fresh_span(size / chunk_size, is_large);
  span->extent = *extent;
  span->chunk_size = chunk_size;
  top_ = std::max(top_, extent->end);
  enter(*extent, span);
  // An access that strays out of the span must not come to memory that nobody has described.
  const auto is_vacant = [&](Address region) {
    return region - base_ < kArenaSize && table_[(region - base_) / kRegionSize] == nullptr;
  };
  for_each_piece({extent->begin - kRegionSize, extent->end + kRegionSize}, kRegionSize,
                 [&](Range region) {
                   if (extent->contains(region.begin) || is_vacant(region.begin))
                     Region::at(region.begin).set_freed(region.begin, true);
                 });
  return span;
}

void Spans::release_large(Span& span) {
  const std::lock_guard guard(spans_lock);
  enter(span.extent, nullptr);
  pages->give_back(span.extent);
  spare_large_spans.push_back(&span);
}

void Spans::enter(Range extent, Span* span) {
  std::fill_n(table_ + ((extent.begin - base_) / kRegionSize), extent.size() / kRegionSize, span);
}

}  // namespace viewsan::rt
