// Freed chunks wait here before they are used again, so that a late access finds them freed. The
// process has one queue, of a bounded size. Chunks enter it in batches, and go back to the thread
// that freed them where they can, since that thread owns their regions.
#pragma once

#include "resources/spans.hpp"

namespace viewsan::rt {

struct FreeChunk {
  Address begin;
  Block* block;
  Span* span;
};

using FreeList = std::vector<FreeChunk>;

void set_quarantine_size(Size bytes);

// One thread's way in and out.
class QuarantineGate {
 public:
  // Returns whether the batch is full, and `exchange` is due.
  bool add(const Chunk& chunk) {
    filling_.chunks.push_back({chunk.begin, chunk.block, chunk.span});
    filling_.cost += cost_of(*chunk.span);
    return filling_.cost >= kBatchCost;
  }

  // Hands in the batch, and visits chunks that have waited long enough.
  template <class Visit>
  void exchange(Visit visit) {
    for (const Batch& batch : swap_batches()) {
      for (const FreeChunk& chunk : batch.chunks) visit(chunk);
    }
  }

  struct Batch {
    QuarantineGate* gate;
    FreeList chunks{};
    Size cost = 0;
  };

 private:
  static constexpr Size kBatchCost = 64 * kKiB;

  static Size cost_of(const Span& span) {
    return span.is_large ? cost_of_large(span) : span.chunk_size;
  }
  static Size cost_of_large(const Span& span);
  std::vector<Batch> swap_batches();

  Batch filling_{this};
  std::vector<Batch> served_;  // Under the queue's lock.
};

}  // namespace viewsan::rt
