#include "explore/schedule/heap_plan.hpp"

#include <cstring>

#include "explore/schedule/execution.hpp"

namespace viewsan::rt::explore {
namespace {

constexpr Size kMostKeptBytes = 16 * kMiB;
constexpr u64 kPointerBits = (u64{1} << 47) - 1;

bool is_live(Chunk chunk) { return chunk && chunk.block->state == BlockState::live; }

Chunk prepared(Chunk chunk, const Request& request) {
  chunk.set_size(request.size);
  std::memset(pointer_to(chunk.begin), 0, chunk.span->chunk_size);
  return chunk;
}

}  // namespace

HeapPlan::Shelf* HeapPlan::shelf_of(Chunk chunk) {
  return loans_.contains(chunk.begin) ? &shelves_[size_class_of(chunk.span->chunk_size)] : nullptr;
}

Chunk HeapPlan::reuse(Thread& thread, Shelf& shelf) {
  const auto ways = [&](std::optional<StepNumber> after) -> Ways {
    if (after) return 0;
    return only(0) | (shelf.reusable.empty() ? 0 : only(2)) |
           (shelf.reusable.size() > 1 ? only(4) : 0);
  };
  Step& step = execution().take({.action = Action::allocate,
                                 .object = Range::of(&shelf, 1),
                                 .touch = kReads | kNewest,
                                 .ways = ways});
  if (step.way == 0) return {};
  const auto freed = shelf.reusable.end() - (step.way / 2);
  const Chunk chunk = freed->chunk;
  step.source = freed->step;
  step.value = chunk.begin;
  thread.views.acquire(freed->view);
  shelf.reusable.erase(freed);
  loans_[chunk.begin] = {};
  return chunk;
}

Chunk HeapPlan::next_from(Thread& thread, Shelf& shelf, const Request& request) {
  if (shelf.next == 0 && std::ranges::count(in_use_, &shelf) == 0) in_use_.push_back(&shelf);
  if (shelf.next < shelf.chunks.size()) {
    loans_[shelf.chunks[shelf.next].begin] = {};
    return prepared(shelf.chunks[shelf.next++], request);
  }
  const Chunk chunk = take_chunk(&thread, request);
  if (!chunk) return chunk;
  if (kept_bytes_ > kMostKeptBytes) {
    others_.push_back(chunk.begin);
    return chunk;
  }
  kept_bytes_ += chunk.span->chunk_size;
  loans_[chunk.begin] = {};
  shelf.chunks.push_back(chunk);
  ++shelf.next;
  return chunk;
}

// The C library may hold one of its own locks, so only the program's own calls are steps.
Chunk HeapPlan::supply(Thread& thread, const Request& request, Caller caller) {
  const std::optional<Size> size_class = small_class_for(request);
  if (!size_class) {
    const Chunk chunk = take_chunk(&thread, request);
    others_.push_back(chunk.begin);
    return chunk;
  }
  Shelf& shelf = shelves_[*size_class];
  const Chunk reused = shelf.has_published && caller.is_checked() ? reuse(thread, shelf) : Chunk();
  return reused ? prepared(reused, request) : next_from(thread, shelf, request);
}

void HeapPlan::take_back(Thread& thread, Chunk chunk, Caller caller) {
  const auto entry = loans_.find(chunk.begin);
  if (entry == loans_.end()) return quarantine(&thread, chunk);
  if (!std::exchange(entry->second, {.is_out = false}).is_published || !caller.is_checked()) return;
  Shelf& shelf = *shelf_of(chunk);
  View view = thread.views.current();
  execution().take({.action = Action::free,
                    .object = Range::of(&shelf, 1),
                    .touch = kWrites,
                    .value = chunk.begin});
  shelf.reusable.push_back({chunk, execution().record().taken, std::move(view)});
}

void HeapPlan::note_stored(Range atomic, const void* operand) {
  for (Size offset = 0; offset + sizeof(u64) <= atomic.size(); offset += sizeof(u64)) {
    u64 word = 0;
    std::memcpy(&word, static_cast<const u8*>(operand) + offset, sizeof word);
    const Chunk chunk = spans.chunk_at(word & kPointerBits);
    if (Shelf* shelf = is_live(chunk) ? shelf_of(chunk) : nullptr) {
      shelf->has_published = loans_[chunk.begin].is_published = true;
    }
  }
}

bool HeapPlan::has_live_blocks() const {
  return std::ranges::any_of(others_,
                             [](Address block) { return is_live(spans.chunk_at(block)); }) ||
         std::ranges::any_of(in_use_, [](const Shelf* shelf) {
           return std::ranges::any_of(std::span(shelf->chunks).first(shelf->next), is_live);
         });
}

// What an earlier execution left allocated is no longer ours, nor is what a thread outside it
// freed.
void HeapPlan::begin_execution() {
  for (Shelf* shelf : in_use_) {
    const auto used = shelf->chunks.begin() + static_cast<long>(std::exchange(shelf->next, 0));
    const auto gives_up = [&](Chunk chunk) {
      if (!loans_[chunk.begin].is_out) return false;
      kept_bytes_ -= chunk.span->chunk_size;
      return loans_.erase(chunk.begin) != 0;
    };
    shelf->chunks.erase(std::remove_if(shelf->chunks.begin(), used, gives_up), used);
    shelf->has_published = false;
    shelf->reusable.clear();
  }
  in_use_.clear();
  others_.clear();
}

void HeapPlan::release(Thread& thread) {
  begin_execution();
  for (Shelf& shelf : shelves_) {
    for (const Chunk chunk : std::exchange(shelf.chunks, {})) quarantine(&thread, chunk);
  }
  loans_.clear();
  kept_bytes_ = 0;
}

}  // namespace viewsan::rt::explore
