#include "races/bias.hpp"

#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

constexpr Size kRegions = (Size{1} << contract::kAddressBits) / kRegionSize;
constexpr u8 kMostTakeovers = 4;

}  // namespace

void Bias::init() {
  owners_ = reserve_array<std::atomic<Thread*>>(kRegions, "shadow memory");
  takeovers_ = reserve_array<u8>(kRegions, "shadow memory");
}

// NOLINTNEXTLINE(misc-no-recursion): a region changes hands only a few times.
bool Bias::claim_or_share(Address address) {
  pass(address, current_thread == &outsider ? shared() : current_thread);
  return enter(address);
}

void Bias::pass(Address address, Thread* heir) {
  std::atomic<Thread*>& entry = owner_of(address);
  for (Backoff backoff;; backoff.wait()) {
    Thread* owner = entry;
    if (owner == shared()) return;
    if (owner == changing() || !entry.compare_exchange_strong(owner, changing())) continue;
    if (owner != nullptr && owner != current_thread) {
      if (++takeovers_[region_of(address)] > kMostTakeovers) heir = shared();
      fence_all_threads();
      while (owner->in_own_line) backoff.wait();
    }
    entry = heir;
    return;
  }
}

}  // namespace viewsan::rt
