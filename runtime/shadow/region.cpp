#include "shadow/region.hpp"

#include <fmt/core.h>

#include "base/log.hpp"
#include "shadow/block.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

constexpr u8 kMostTakeovers = 4;

[[noreturn]] void refuse_collision(Address address) {
  fatal(
      fmt::format("the memory at {:#x} lies a multiple of 16 TiB from other memory in use, and "
                  "the two cannot be told apart. Unless the program picks such addresses itself, "
                  "run it again for another layout",
                  address));
}

}  // namespace

void Region::init() {
  regions_ = reserve_array<Region>(kFoldedSize / kRegionSize, "shadow memory");
}

template <class Change>
Region::State Region::change_state(Address address, Change change) {
  State found = state_;
  for (;;) {
    State next = found;
    next.fold = address / kFoldedSize;
    if (next.fold != found.fold && (found.has_blocks || found.is_freed)) refuse_collision(address);
    change(next);
    if (std::bit_cast<u8>(next) == std::bit_cast<u8>(found)) return found;
    if (!is_zone_used(address)) zones_[folded(address) / kZoneSize] = true;
    if (state_.compare_exchange_weak(found, next)) return found;
  }
}

Region::State Region::note_block_in_use(Address address) {
  return change_state(address, [](State& state) { state.has_blocks = true; });
}

Region::State Region::set_freed(Address address, bool is_freed) {
  return change_state(address, [&](State& state) { state.is_freed = is_freed; });
}

Region::State Region::vacate(Address address) {
  return change_state(address, [](State& state) { state.has_blocks = false; });
}

void Region::take_over() { pass_to(current_thread == &outsider ? shared() : current_thread); }

// The owner announces itself and then looks at `owner_`. This changes `owner_` and then looks at
// the announcement, and pays for both fences. A thread that has ended needs none.
void Region::pass_to(Thread* heir) {
  VIEWSAN_ASSERT(current_thread->busy != Thread::kInOwnBlock);
  for (Backoff backoff;; backoff.wait()) {
    Thread* owner = owner_;
    if (owner == shared()) return;
    if (owner == changing() || !owner_.compare_exchange_strong(owner, changing())) continue;
    if (owner != nullptr && owner != current_thread && owner->is_alive) {
      if (++takeovers_ > kMostTakeovers) heir = shared();
      fence_all_threads();
      while (owner->busy == Thread::kInOwnBlock) backoff.wait();
    }
    owner_ = heir;
    return;
  }
}

// Whoever locks a block makes sure afterwards that its region is still shared.
void Region::disown(Address address) {
  Thread* owner = owner_;
  if (owner == changing() || owner == nullptr) return;
  takeovers_ = 0;
  if ((owner != shared() && owner != current_thread) ||
      !owner_.compare_exchange_strong(owner, changing())) {
    return;
  }
  if (owner == shared()) {
    const std::span blocks(&ShadowBlock::at(round_down(address, kRegionSize)),
                           kRegionSize / kBlockSize);
    for (const ShadowBlock& block : blocks) {
      for (Backoff backoff; block.is_locked;) backoff.wait();
    }
  }
  owner_ = nullptr;
}

}  // namespace viewsan::rt
