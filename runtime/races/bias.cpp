#include "races/bias.hpp"

#include "threads/section.hpp"

namespace viewsan::rt {

void Bias::init() {
  owners_ = reserve_array<std::atomic<Thread*>>((Size{1} << contract::kAddressBits) / kRegionSize,
                                                "shadow memory");
}

// NOLINTNEXTLINE(misc-no-recursion): the region is claimed only once.
bool Bias::claim_or_share(Address address) {
  Thread* none = nullptr;
  if (current_thread != &outsider &&
      owner_of(address).compare_exchange_strong(none, current_thread)) {
    return enter(address);
  }
  share(address);
  return false;
}

void Bias::share(Address address) {
  std::atomic<Thread*>& entry = owner_of(address);
  for (Backoff backoff;; backoff.wait()) {
    Thread* owner = entry;
    if (owner == shared()) return;
    if (owner == changing() || !entry.compare_exchange_strong(owner, changing())) continue;
    if (owner != nullptr && owner != current_thread) {
      fence_all_threads();
      while (owner->in_own_line) backoff.wait();
    }
    entry = shared();
    return;
  }
}

}  // namespace viewsan::rt
