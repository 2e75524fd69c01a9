#include "races/permit.hpp"

namespace viewsan::rt {
namespace {

// The only state that an atomic has.
struct Loaders final : SyncStateOf<Loaders> {
  std::vector<Permit*> permits;
};

}  // namespace

Permits* Permits::make() {
  auto* permits = reserve_array<Permits>(1, "a thread's permits");
  permits->used_ = 0;  // A page that is read before it is written faults twice.
  return permits;
}

void Permit::list(AtomicRecord record) {
  const AtomicRecord earlier = last_load.exchange(record);
  if (is_listed()) return sync->keep(earlier);
  std::vector<Permit*>& permits = Loaders::of(*sync).permits;
  permits.push_back(this);
  listed_as.store(permits.size(), std::memory_order_relaxed);
}

void Permit::hand_in() {
  LockedSync locked(*sync);
  locked.keep_version();
  const u32 place = listed_as.load(std::memory_order_relaxed);
  if (place == 0) return;
  locked->keep(last_load);
  std::vector<Permit*>& permits = Loaders::of(*locked).permits;
  permits[place - 1] = permits.back();
  permits.back()->listed_as.store(place, std::memory_order_relaxed);
  permits.pop_back();
  listed_as.store(0, std::memory_order_relaxed);
}

void Permit::recall_all(SyncObject& atomic) {
  if (atomic.state == nullptr) return;
  for (Permit* permit : Loaders::of(atomic).permits) {
    atomic.keep(permit->last_load);
    permit->listed_as.store(0, std::memory_order_release);
  }
  atomic.state = nullptr;
}

}  // namespace viewsan::rt
