#include "model/view.hpp"

#include <atomic>

#include "base/vectors.hpp"

namespace viewsan::rt {

View::View(std::span<const Epoch> epochs) {
  for (Slot slot = 0; slot < epochs.size(); ++slot) raise({slot, epochs[slot]});
}

View::Epochs View::epochs() const {
  Slot count = kSlotsInPlace + (chunks_ == nullptr ? 0 : chunks_->size() * kChunkSlots);
  while (count != 0 && (*this)[count - 1] == 0) --count;
  Epochs all;
  for (Slot slot = 0; slot < count; ++slot) all.push_back((*this)[slot]);
  return all;
}

bool View::operator<=(const View& other) const {
  Slot slot = 0;
  return std::ranges::all_of(epochs(), [&](Epoch epoch) { return epoch <= other[slot++]; });
}

void View::widen(Size chunks) {
  if (chunks_ == nullptr) chunks_ = std::make_unique<Chunks>();
  if (chunks_->size() < chunks) chunks_->resize(chunks);
}

View::Chunk& View::writable(Size index) {
  std::shared_ptr<Chunk>& chunk = (*chunks_)[index];
  if (chunk == nullptr) chunk = std::make_shared<Chunk>();
  if (chunk.use_count() != 1) chunk = std::make_shared<Chunk>(*chunk);
  std::atomic_thread_fence(std::memory_order_acquire);  // Pairs with the other owners' letting go.
  return *chunk;
}

void View::raise_in_chunk(Time time) {
  if (covers(time)) return;
  const Slot slot = time.slot() - kSlotsInPlace;
  widen((slot / kChunkSlots) + 1);
  writable(slot / kChunkSlots)[slot % kChunkSlots] = time.epoch();
}

void View::assign_chunks(const View& other) {
  if (other.chunks_ == nullptr) {
    chunks_ = nullptr;
    return;
  }
  const Chunks& theirs = *other.chunks_;
  widen(0);
  chunks_->resize(theirs.size());
  for (Size index = 0; index < theirs.size(); ++index) {
    if (index < kUnsharedChunks && theirs[index] != nullptr) {
      writable(index) = *theirs[index];
    } else if ((*chunks_)[index] != theirs[index]) {
      (*chunks_)[index] = theirs[index];
    }
  }
}

void View::join_chunks(const Chunks& theirs) {
  widen(theirs.size());
  for (Size index = 0; index < theirs.size(); ++index) {
    std::shared_ptr<Chunk>& mine = (*chunks_)[index];
    const std::shared_ptr<Chunk>& other = theirs[index];
    if (other == nullptr || other == mine) continue;
    if (index < kUnsharedChunks) {
      vector_code.raise(writable(index).data(), other->data(), kChunkSlots);
      continue;
    }
    Chunk joined = mine == nullptr ? Chunk{} : *mine;
    const Raised raised = vector_code.raise(joined.data(), other->data(), kChunkSlots);
    if (raised.was_higher) {
      if (raised.rose) writable(index) = joined;
    } else if (raised.rose || other > mine) {
      mine = other;  // Of two equal chunks all views come to keep the same one.
    }
  }
}

}  // namespace viewsan::rt
