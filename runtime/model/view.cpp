#include "model/view.hpp"

#include "base/vectors.hpp"

namespace viewsan::rt {

View::View(std::span<const Epoch> epochs) {
  widen(epochs.size());
  std::ranges::copy(epochs, data());
}

void View::grow(Size size) {
  const Size capacity = round_up(std::max<Size>(size, capacity_ + (capacity_ / 2)), kGrain);
  const Size stamps = blocks_in(capacity);
  auto* memory = new u64[stamps + (capacity * sizeof(Epoch) / sizeof(u64))]();
  const Wide wider{reinterpret_cast<Epoch*>(memory + stamps), memory};
  std::ranges::copy(epochs(), wider.epochs);
  if (is_wide()) {
    std::copy_n(storage_.wide.stamps, blocks_in(size_), wider.stamps);
    delete[] storage_.wide.stamps;
  }
  storage_.wide = wider;
  capacity_ = capacity;
}

void View::clear_wide() {
  std::fill_n(storage_.wide.epochs, size_, 0);
  std::fill_n(storage_.wide.stamps, blocks_in(size_), kUnstamped);
}

void View::assign_wide(const View& other) {
  if (size_ > other.size_ || !is_wide() || !other.is_wide()) clear();
  widen(other.size_);
  if (!is_wide() || !other.is_wide()) return join_wide(other);
  const Wide mine = storage_.wide;
  const Wide theirs = other.storage_.wide;
  for (Size block = 0; block < blocks_in(size_); ++block) {
    if (mine.stamps[block] == theirs.stamps[block] && mine.stamps[block] != kUnstamped) continue;
    const Size first = block * kBlock;
    std::copy_n(theirs.epochs + first, std::min(kBlock, size_ - first), mine.epochs + first);
    mine.stamps[block] = theirs.stamps[block];
  }
}

void View::join_wide(const View& other) {
  if (!is_wide() || !other.is_wide()) {
    if (vector_code.raise(data(), other.data(), other.size_).rose && is_wide()) unstamp(0);
    return;
  }
  const Wide mine = storage_.wide;
  const Wide theirs = other.storage_.wide;
  const Size width = round_up(other.size_, kGrain);
  for (Size block = 0; block < blocks_in(width); ++block) {
    u64& stamp = mine.stamps[block];
    if (stamp == theirs.stamps[block] && stamp != kUnstamped) continue;
    const Size first = block * kBlock;
    const Size count = std::min(kBlock, width - first);
    const Raised raised = vector_code.raise(mine.epochs + first, theirs.epochs + first, count);
    if (raised.was_higher || (count < kBlock && size_ > width)) {
      if (raised.rose) stamp = kUnstamped;
    } else {
      // Of two stamps for the same epochs all views come to keep the greater.
      stamp = raised.rose ? theirs.stamps[block] : std::max(stamp, theirs.stamps[block]);
    }
  }
}

void View::stamp_wide(Time unique) {
  for (u64& stamp : std::span(storage_.wide.stamps, blocks_in(size_))) {
    stamp = stamp == kUnstamped ? unique.bits() : stamp;
  }
}

}  // namespace viewsan::rt
