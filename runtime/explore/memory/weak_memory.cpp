#include "explore/memory/weak_memory.hpp"

#include <cstring>

namespace viewsan::rt::explore {
namespace {

using Type = AtomicOperation::Type;

constexpr Rank kMostPassedOver = (kWayCount / 2) - 1;

View::Epochs view_of(const Thread& thread) { return thread.views.current().epochs(); }

// One that spans two blocks has no history, and shows its newest value.
bool has_history(Range atomic) { return is_piece(atomic); }

u64 first_word(const void* bytes, Size size) {
  u64 word = 0;
  std::memcpy(&word, bytes, std::min(size, sizeof word));
  return word;
}

// Gives what the thread did at `time` that time to itself.
void move_past(Thread& thread, Time time) {
  if (thread.views.now() == time) thread.views.advance();
}

}  // namespace

void WeakMemory::clear(bool is_cosmo, const VirtualTime& time) {
  graph_.clear();
  order_.clear();
  locations_.clear();
  is_cosmo_ = is_cosmo;
  time_ = &time;
  settled_.assign({});
  settled_for_callers_.assign({});
}

StoreId WeakMemory::capture(Range atomic) {
  read_store_image(atomic, image_);
  graph_.stores.push_back({{},
                           0,
                           0,
                           false,
                           false,
                           graph_.values.size(),
                           graph_.clocks.keep(image_.stored.view.epochs()),
                           image_.stored.origin,
                           image_.identity});
  graph_.values.insert(graph_.values.end(), pointer_to<u8>(atomic.begin),
                       pointer_to<u8>(atomic.end));
  return graph_.stores.size() - 1;
}

void WeakMemory::put_back(Range atomic, const Store& store) {
  std::memcpy(pointer_to(atomic.begin), value_of(store), atomic.size());
  image_.stored.view = View(graph_.clocks[store.stored_view].epochs());
  image_.stored.origin = store.origin;
  image_.identity = store.identity;
  write_store_image(atomic, image_);
}

// A plain write, a store of another size, or code that we do not see, ends the history.
LocationId WeakMemory::location_at(Range atomic) {
  const auto [entry, is_new] = locations_.try_emplace(atomic.begin | atomic.size() << 48);
  if (!is_new) {
    const Store& newest = graph_.stores[graph_.locations[entry->second].history.back()];
    if (newest.identity == latest_store_identity(atomic) &&
        std::memcmp(value_of(newest), pointer_to(atomic.begin), atomic.size()) == 0) {
      return entry->second;
    }
  }
  entry->second = graph_.locations.size();
  graph_.locations.add().history.push_back(capture(atomic));
  return entry->second;
}

AccessList& WeakMemory::list_of(Location& location, Slot slot) {
  for (AccessList& list : location.lists) {
    if (list.slot == slot) return list;
  }
  AccessList& list = location.lists.add();
  list.slot = slot;
  return list;
}

Order WeakMemory::order_of(const AtomicOperation& operation, bool writes) const {
  if (is_cosmo_) return Order::seq_cst;
  return operation.type == Type::cas && !writes ? operation.failure_order : operation.order;
}

bool WeakMemory::allows(const AtomicRequest& request, LocationId id, Rank rank, bool writes) {
  const Store& store = graph_.stores[graph_.locations[id].history[rank]];
  if (writes && store.is_updated) return false;
  const Order order = order_of(request.operation, writes);
  seen_.assign(view_of(request.thread));
  if (request.operation.type != Type::store && acquires(order)) {
    seen_.join(graph_.clocks[store.stored_view]);
  }
  return order_.allows(
      {id, request.thread.views.now(), rank, writes, order == Order::seq_cst, seen_});
}

// The thread's present epoch belongs to the step that it has yet to take.
void WeakMemory::note_prebuilt_call(const Thread& thread) {
  const Time now = thread.views.now();
  seen_.assign(view_of(thread));
  seen_.join(thread.views.for_acquire_fence().epochs());
  seen_.lower({now.slot(), now.epoch() - 1});
  settled_for_callers_.join(seen_);
}

Rank WeakMemory::oldest_readable(const AtomicRequest& request, Location& location, Bounds& bounds) {
  const Rank newest = location.newest();
  if (request.reads_newest || request.thread.ignoring_sync > 0) return newest;
  Rank oldest = graph_.oldest_visible(location, view_of(request.thread));
  const auto raise = [&](Rank rank, Bounds reason) {
    if (rank > oldest) bounds |= reason;
    oldest = std::max(oldest, rank);
  };
  const Cut settled = request.follows_prebuilt_call ? settled_for_callers_ : settled_;
  if (settled.width() != 0) raise(graph_.oldest_visible(location, settled), kPrebuiltBound);
  const bool has_waited =
      list_of(location, request.thread.views.now().slot()).stale_reads >= kMostStaleReads;
  const Rank fair = newest - std::min(newest, has_waited ? 0 : kMostPassedOver);
  for (Rank rank = newest; rank > std::max(oldest, fair); --rank) {
    const Nanoseconds age = time_->now() - graph_.stores[location.history[rank]].made_at;
    if (age > time_->slack()) raise(rank, kHoldUpBound);
  }
  raise(fair, kStoreBound);
  return oldest;
}

Ways WeakMemory::ways(const AtomicRequest& request, std::optional<StepNumber> after,
                      Bounds& bounds) {
  const AtomicOperation& operation = request.operation;
  if (!has_history(operation.range)) return after ? 0 : only(0);
  const LocationId id = location_at(operation.range);
  Location& location = graph_.locations[id];
  const Time now = request.thread.views.now();
  const Rank newest = location.newest();
  const Rank oldest = oldest_readable(request, location, bounds);
  order_.approach(id, now, view_of(request.thread));
  Ways ways = 0;
  for (Rank rank = oldest; rank <= newest; ++rank) {
    const Store& store = graph_.stores[location.history[rank]];
    if (after && store.step <= *after) continue;
    const Way way = 2 * (newest - rank);
    const bool is_cas = operation.type == Type::cas;
    const bool writes =
        is_cas ? std::memcmp(value_of(store), operation.old, operation.range.size()) == 0
               : operation.type != Type::load;
    if (allows(request, id, rank, writes)) ways |= only(way);
    if (is_cas && writes && request.is_weak && allows(request, id, rank, false))
      ways |= only(way + 1);
  }
  return ways;
}

void WeakMemory::enter(const Proposal& access, Range atomic, StepNumber number, bool is_update) {
  order_.enter(access);
  Location& location = graph_.locations[access.location];
  const bool is_stale = access.after != location.newest();
  StoreId store = location.history[access.after];
  if (access.writes) {
    graph_.stores[store].is_updated = is_update;
    store = capture(atomic);
    Store& made = graph_.stores[store];
    made.time = access.time;
    made.step = number;
    made.made_at = time_->now();
    made.is_sequential = access.is_sequential;
    location.history.insert(location.history.begin() + access.after + 1, store);
    for (Rank rank = access.after + 1; rank <= location.newest(); ++rank) {
      graph_.stores[location.history[rank]].rank = rank;
    }
  }
  AccessList& list = list_of(location, access.time.slot());
  const Epoch epoch = access.time.epoch();
  const Epoch last_sequential = list.accesses.empty() ? 0 : list.accesses.back().last_sequential;
  list.accesses.push_back({epoch, access.is_sequential ? epoch : last_sequential, store,
                           access.writes, graph_.clocks.keep(access.seen)});
  list.stale_reads = is_stale ? list.stale_reads + 1 : 0;
  order_.note_access(access.location, access.time, list.accesses.back());
}

Faults WeakMemory::perform(const AtomicRequest& request, StepNumber number, Step& step) {
  Thread& thread = request.thread;
  AtomicOperation& operation = request.operation;
  const Range atomic = operation.range;
  const Time time = thread.views.now();
  const void* memory = pointer_to(atomic.begin);
  if (step.way % 2 != 0) {
    operation.type = Type::load;
    operation.order = operation.failure_order;
    step.result = Result::spurious;
  }
  const auto run = [&] {
    step.value = first_word(memory, atomic.size());
    Faults faults = execute(thread, operation, request.origin);
    step.written = first_word(memory, atomic.size());
    step.order = static_cast<u8>(order_of(operation, operation.wrote));
    move_past(thread, time);
    return faults;
  };
  if (!has_history(atomic)) return run();

  const LocationId id = location_at(atomic);
  const Rank rank = graph_.locations[id].newest() - (step.way / 2);
  const StoreId chosen = graph_.locations[id].history[rank];
  const StoreId newest = graph_.locations[id].history.back();
  order_.approach(id, time, view_of(thread));
  if (chosen != newest) put_back(atomic, graph_.stores[chosen]);
  Faults faults = run();
  // Under Cosmo a store acquires the view of the one before it, just as an exchange does.
  const bool reads = operation.type != Type::store || is_cosmo_;
  if (reads) step.source = graph_.stores[chosen].step;
  seen_.assign(view_of(thread));
  seen_.lower(time);
  enter({id, time, rank, operation.wrote, step.order == static_cast<u8>(Order::seq_cst), seen_},
        atomic, number, reads);
  if (chosen != newest) {
    step.missed = graph_.stores[newest].step;
    put_back(atomic, graph_.stores[newest]);
  }
  return faults;
}

void WeakMemory::fence(Thread& thread, Order order) {
  const Time time = thread.views.now();
  rt::fence(thread, order);
  move_past(thread, time);
  if (order != Order::seq_cst || is_cosmo_) return;
  seen_.assign(view_of(thread));
  seen_.lower(time);
  order_.enter_fence(time, seen_);
}

}  // namespace viewsan::rt::explore
