#include "resources/quarantine.hpp"

#include <deque>

#include "shadow/lifetime.hpp"

namespace viewsan::rt {
namespace {

// A thread that has stopped freeing does not come for its batches, so only a few are kept for it.
constexpr Size kMostKeptBatches = 4;

constinit Lock queue_lock;
constinit Size size_limit = 32 * kMiB;
constinit Size waiting_cost = 0;

std::deque<QuarantineGate::Batch>& waiting() {
  static std::deque<QuarantineGate::Batch> batches;
  return batches;
}

}  // namespace

void set_quarantine_size(Size bytes) { size_limit = bytes; }

// A very large chunk has given its memory back, and takes up little but addresses.
Size QuarantineGate::cost_of_large(const Span& span) {
  constexpr Size kAddressesPerByte = 1024;
  return span.chunk_size < kDiscardThreshold
             ? span.chunk_size
             : std::max(kBatchCost, span.chunk_size / kAddressesPerByte);
}

std::vector<QuarantineGate::Batch> QuarantineGate::swap_batches() {
  Batch full = std::exchange(filling_, {this});
  filling_.chunks.reserve(full.chunks.size());
  const std::lock_guard guard(queue_lock);
  waiting_cost += full.cost;
  waiting().push_back(std::move(full));
  for (; waiting_cost > size_limit && waiting().size() > 1; waiting().pop_front()) {
    Batch& oldest = waiting().front();
    waiting_cost -= oldest.cost;
    const bool goes_home =
        oldest.cost < 2 * kBatchCost && oldest.gate->served_.size() < kMostKeptBatches;
    (goes_home ? oldest.gate : this)->served_.push_back(std::move(oldest));
  }
  return std::exchange(served_, {});
}

}  // namespace viewsan::rt
