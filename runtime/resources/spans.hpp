// The layout of the program's heap. It is made of spans, each holding one large chunk or many small
// ones of a size. What is known about a block lies outside the heap, where no stray write reaches.
// glibc's allocator cannot serve: the checks must get from any address to its block at once.
#pragma once

#include <span>

#include "shadow/block.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

enum class BlockState : u8 { unused, live, freed };

enum class Family : u8 { unknown, malloc, scalar_new, array_new };

// How a block is made, which is how it has to go back.
struct Way {
  Family family;
  u8 alignment_shift;  // Zero unless `new` was given an alignment.
};

// The ledger's entry for a heap block.
struct Block {
  Acquisition acquisition;
  StackId freed_at = kEmptyStack;
  union {
    Way way{};  // While it is live.
    ThreadId freed_by;
  };
  u16 slack = 0;  // What a small chunk has beyond the size that was asked for.
  std::atomic<BlockState> state = BlockState::unused;
  u8 mark = 0;  // For the leak scan.
};

struct Span {
  Range extent;
  Size chunk_size = 0;
  Size large_size = 0;  // The size that was asked for, when the span is one large chunk.
  std::span<Block> blocks;
  bool is_large = false;
};

struct Chunk {
  Span* span = nullptr;
  Block* block = nullptr;
  Address begin = 0;

  explicit operator bool() const { return block != nullptr; }
  Size size() const { return span->is_large ? span->large_size : span->chunk_size - block->slack; }
  Range used() const { return {begin, begin + size()}; }
  // Outside these, a chunk has no byte that may be touched.
  Range used_granules() const { return {begin, begin + round_up(size(), kGranuleSize)}; }
  Range whole() const { return {begin, begin + span->chunk_size}; }
  void set_size(Size size) const {
    span->is_large ? span->large_size = size : block->slack = span->chunk_size - size;
  }
};

class Spans {
 public:
  static constexpr Size kArenaSize = Size{1} << 40;

  void init();

  // Sizes are multiples of a region. No byte of a new span may be touched. Null when the arena is
  // full.
  Span* make_small(Size chunk_size);
  Span* make_large(Size size, Size alignment);
  void release_large(Span& span);

  // All that has been given out lies within.
  Range extent() const { return {base_, top_}; }

  // The chunk around any address, in whatever state.
  VIEWSAN_INLINE Chunk chunk_at(Address address) const {
    if (address - base_ >= kArenaSize) return {};
    Span* span = table_[(address - base_) / kRegionSize];
    if (span == nullptr) return {};
    const u32 index = span->is_large ? 0
                                     : static_cast<u32>(address - span->extent.begin) /
                                           static_cast<u32>(span->chunk_size);
    if (index >= span->blocks.size()) return {};
    return {span, &span->blocks[index], span->extent.begin + (index * span->chunk_size)};
  }

  // In the order of their addresses, while the world is stopped.
  template <class Visit>
  void for_each_live_chunk(Visit visit) const {
    for (Address address = base_; address < top_;) {
      Span* span = table_[(address - base_) / kRegionSize];
      if (span == nullptr) {
        address += kRegionSize;
        continue;
      }
      for (Block& block : span->blocks) {
        if (block.state == BlockState::live) visit(Chunk{span, &block, address});
        address += span->chunk_size;
      }
      address = span->extent.end;
    }
  }

 private:
  Span* make(Size size, Size alignment, Size chunk_size, bool is_large);
  void enter(Range extent, Span* span);

  Address base_ = 0;
  Address top_ = 0;
  Span** table_ = nullptr;
};

extern VIEWSAN_LOCAL constinit Spans spans;

}  // namespace viewsan::rt
