#include "checks/missing_edge.hpp"

#include <fmt/core.h>

#include <map>

#include "checks/place.hpp"
#include "races/atomics.hpp"
#include "report/reporter.hpp"
#include "report/symbolizer.hpp"

namespace viewsan::rt {
namespace {

AtomicDetail detail_of(const Event& event) { return std::bit_cast<AtomicDetail>(event.detail); }
Order order_of(const Event& event) { return static_cast<Order>(detail_of(event).order); }

std::string order_and_place(const Past& past, const Event& event) {
  constexpr std::string_view kOrders[] = {"relaxed", "consume", "acquire",
                                          "release", "acq_rel", "seq_cst"};
  std::vector<Address> addresses = past.callers(event);
  addresses.insert(addresses.begin(), sites.code_address(event.site));
  return fmt::format("{}, {}", kOrders[detail_of(event).order],
                     place_of(symbolize(addresses), text_style()));
}

// The store that `load` read, if the earlier thread made it after the earlier access.
const Event* store_read_by(const Event& load, const Recollection& earlier) {
  if (load.type != EventType::atomic_read && load.type != EventType::atomic_write) return nullptr;
  const Time time = Time::from_bits(detail_of(load).store_time);
  const Time access = earlier.record().time;
  if (time.slot() != access.slot() || time.epoch() < access.epoch()) return nullptr;
  const Past& past = earlier.past();
  const Size index =
      (detail_of(load).store_position - past.first_position) % AtomicDetail::kPositions;
  if (index >= past.events.size()) return nullptr;
  const Event& store = past.events[index];
  if (store.type != EventType::atomic_write || store.time() != time ||
      store.address != load.address || occupant_at(time).id != earlier.thread()) {
    return nullptr;
  }
  return earlier.event() == nullptr || earlier.event() < &store ? &store : nullptr;
}

// A relaxed store after a release fence passes the access on as well as a release store does.
std::optional<std::string> advice_for(const Thread& thread, const Recollection& earlier,
                                      const Event& load, const Event& store) {
  const bool load_is_strong = acquires(order_of(load));
  if (load_is_strong && releases(order_of(store))) return std::nullopt;
  const bool updates = load.type == EventType::atomic_write;
  const std::string fix_load =
      fmt::format("the {} {}", updates ? "read-modify-write" : "load",
                  updates && releases(order_of(load)) ? "acq_rel" : "acquire");
  const std::string fix_store =
      acquires(order_of(store)) ? "the store acq_rel" : "the store release";
  if (load_is_strong) return fmt::format("Make {}.", fix_store);
  if (releases(order_of(store))) {
    return fmt::format("Make {}, or follow it with an acquire fence.", fix_load);
  }
  if (thread.views.for_acquire_fence().covers(earlier.record().time)) {
    return fmt::format("Put an acquire fence before the access, or make {} and {}.", fix_store,
                       fix_load);
  }
  return fmt::format("Make {} and {}.", fix_store, fix_load);
}

std::optional<Hint> weak_atomic(const Thread& thread, const Recollection& earlier) {
  const Past past = thread.trace.snapshot();
  for (auto load = past.events.rbegin(); load != past.events.rend(); ++load) {
    const Event* store = store_read_by(*load, earlier);
    if (store == nullptr || occupant_at(load->time()).id != thread.id) continue;
    const std::optional<std::string> advice = advice_for(thread, earlier, *load, *store);
    if (!advice) continue;
    return Hint{fmt::format("{} read {} ({}) from {}'s store ({}).", short_name(thread.id),
                            name_of_object(load->address, "atomic"), order_and_place(past, *load),
                            short_name(earlier.thread()), order_and_place(earlier.past(), *store)),
                *advice};
  }
  return std::nullopt;
}

// The locks that the trace shows to have been held at the earlier access. It may not show all.
std::map<Address, const Event*> held_at(const Recollection& earlier) {
  std::map<Address, const Event*> held;
  for (const Event* event = earlier.past().events.data(); event < earlier.event(); ++event) {
    if (event->type == EventType::lock) held[event->address] = event;
    if (event->type == EventType::unlock) held.erase(event->address);
  }
  std::erase_if(held, [&](const auto& entry) {
    return occupant_at(entry.second->time()).id != earlier.thread();
  });
  return held;
}

std::string taken_at(StackId stack) {
  return place_of(symbolize(code_addresses(stack)), text_style());
}

std::optional<Hint> missing_lock(const Thread& thread, const Recollection& earlier) {
  const std::string self = short_name(thread.id);
  const std::string other = short_name(earlier.thread());
  const auto theirs = held_at(earlier);
  for (const auto& [address, event] : theirs) {
    const auto mine = std::ranges::find(thread.held, address, &HeldLock::address);
    const bool shared = static_cast<LockMode>(event->detail) == LockMode::shared;
    const std::string name = name_of_object(address, "lock");
    if (mine == thread.held.end()) {
      return Hint{fmt::format("{} held {} (taken at {}), and {} does not.", other, name,
                              taken_at(event->size), self),
                  shared ? "Hold it for writing here." : "Hold it here too."};
    }
    if (shared && mine->mode == LockMode::shared) {
      return Hint{fmt::format("both threads held {} only for reading.", name),
                  "Hold it for writing around the write."};
    }
  }
  // Had the other thread held it too, the two accesses would be ordered.
  for (const HeldLock& lock : thread.held) {
    if (lock.mode != LockMode::exclusive || theirs.contains(lock.address)) continue;
    return Hint{
        fmt::format("{} holds {} (taken at {}), and {} did not.", self,
                    name_of_object(lock.address, "lock"), taken_at(lock.acquisition.stack), other),
        "Hold it there too."};
  }
  return std::nullopt;
}

}  // namespace

std::optional<Hint> find_missing_edge(const Thread& thread, const Recollection& earlier) {
  if (std::optional<Hint> hint = missing_lock(thread, earlier)) return hint;
  return weak_atomic(thread, earlier);
}

}  // namespace viewsan::rt
