#include "explore/memory/sequential_order.hpp"

namespace viewsan::rt::explore {

void SequentialOrder::Lane::clear() {
  nodes.clear();
  fences.clear();
  events.clear();
}

// Whatever else a thread does between two accesses takes an epoch.
bool SequentialOrder::Lane::continues_run(LocationId location, Epoch epoch) const {
  return end_of_run() == epoch && events.back().location == location;
}

void SequentialOrder::Lane::end_run() {
  for (auto node = nodes.rbegin(); node != nodes.rend() && node->left_at == kNotYet; ++node) {
    node->left_at = end_of_run();
  }
}

SequentialOrder::Lane& SequentialOrder::lane_of(Slot slot) {
  while (lanes_.size() <= slot) lanes_.add();
  return lanes_[slot];
}

void SequentialOrder::approach(LocationId location, Time time, Cut view) {
  view_before_.assign(view);
  Lane& lane = lane_of(time.slot());
  if (lane.continues_run(location, time.epoch())) return;
  lane.end_run();
  lane.before_run.assign(view);
}

void SequentialOrder::add_fences_in(Cut view, Clock& direct) {
  for (Slot slot = 0; slot < lanes_in(view); ++slot) {
    const auto is_seen = [&](const Fence& fence) { return fence.epoch <= view[slot]; };
    if (const Fence* fence = last_where(lanes_[slot].fences, is_seen)) {
      direct.raise(slot, fence->epoch);
    }
  }
}

// For an access, and the earlier ones in its list, that come before a new node in scb.
void SequentialOrder::add_access(const AccessList& list, const Access* access, Clock& direct) {
  if (access == nullptr) return;
  direct.raise(list.slot, access->last_sequential);
  add_fences_in(graph_.clocks[access->seen], direct);
}

Cut SequentialOrder::close(const Clock& direct) {
  closed_.assign({});
  const Cut cut = direct;
  for (Slot slot = 0; slot < lanes_in(cut); ++slot) {
    const auto is_direct = [&](const Node& node) { return node.epoch <= cut[slot]; };
    if (const Node* node = last_where(lanes_[slot].nodes, is_direct)) {
      closed_.join(graph_.clocks[node->preceded_by]);
    }
  }
  return closed_;
}

Cut SequentialOrder::before_access(const Proposal& access) {
  direct_.assign({});
  direct_.raise(access.time.slot(), access.time.epoch());  // sb
  add_fences_in(view_before_, direct_);                    // fence; hb?; sb
  const Cut before_run = lanes_[access.time.slot()].before_run;
  for (Slot slot = 0; slot < lanes_in(before_run); ++slot) {  // sb; hb; sb, at other locations
    const Lane& lane = lanes_[slot];
    const auto was_left = [&](const Node& node) {
      return (node.left_at == kNotYet ? lane.end_of_run() : node.left_at) <= before_run[slot];
    };
    if (const Node* node = last_where(lane.nodes, was_left)) direct_.raise(slot, node->epoch);
  }
  // By coherence, mo and rb into a write include hb at its location.
  for (const AccessList& list : graph_.locations[access.location].lists) {
    add_access(
        list,
        access.writes ? graph_.last_up_to(list, access.after) : Graph::last_seen(list, access.seen),
        direct_);
  }
  return close(direct_);
}

Cut SequentialOrder::before_fences(const Proposal& access) {
  direct_.assign({});
  add_fences_in(access.seen, direct_);
  return close(direct_);
}

void SequentialOrder::add_first_fences_after(std::span<const Time> events,
                                             std::vector<Time>& targets) {
  for (Slot slot = 0; slot < lanes_.size(); ++slot) {
    const std::vector<Fence>& fences = lanes_[slot].fences;
    const auto first = std::ranges::partition_point(
        fences, [&](const Fence& fence) { return !graph_.clocks[fence.seen].covers_any(events); });
    if (first != fences.end()) targets.emplace_back(slot, first->epoch);
  }
}

void SequentialOrder::find_targets(const Proposal& access) {
  const Location& location = graph_.locations[access.location];
  access_targets_.clear();
  newer_.clear();
  for (const StoreId id : std::span(location.history).subspan(access.after + 1)) {
    newer_.push_back(graph_.stores[id].time);
    if (graph_.stores[id].is_sequential) access_targets_.push_back(newer_.back());
  }
  add_first_fences_after(newer_, access_targets_);
  // Between two fences the edge is eco, which also reaches the loads of the newer stores.
  fence_targets_ = access_targets_;
  newer_.clear();
  for (const AccessList& list : location.lists) {
    const Access* older = graph_.last_up_to(list, access.after);
    const Size next = older == nullptr ? 0 : older - list.accesses.data() + 1;
    if (next < list.accesses.size()) newer_.emplace_back(list.slot, list.accesses[next].epoch);
  }
  add_first_fences_after(newer_, fence_targets_);
}

bool SequentialOrder::allows(const Proposal& access) {
  if (access.after == graph_.locations[access.location].newest()) return true;
  find_targets(access);
  if (fence_targets_.empty()) return true;
  return !before_fences(access).covers_any(fence_targets_) &&
         !(access.is_sequential && before_access(access).covers_any(access_targets_));
}

void SequentialOrder::carry_forward(Cut sources, std::span<const Time> targets) {
  if (sources.width() == 0) return;
  for (auto& lane : lanes_) {
    for (Size later = lane.nodes.size(); later != 0; --later) {
      Node& node = lane.nodes[later - 1];
      if (!graph_.clocks[node.preceded_by].covers_any(targets)) break;
      widened_.assign(graph_.clocks[node.preceded_by]);
      widened_.join(sources);
      graph_.clocks.replace(node.preceded_by, widened_);
    }
  }
}

void SequentialOrder::enter(const Proposal& access) {
  const bool is_stale = access.after != graph_.locations[access.location].newest();
  if (is_stale) {
    find_targets(access);
    carry_forward(before_fences(access), fence_targets_);
  }
  if (!access.is_sequential) return;
  before_access(access);
  closed_.raise(access.time.slot(), access.time.epoch());
  if (is_stale) carry_forward(closed_, access_targets_);
  lanes_[access.time.slot()].nodes.push_back(
      {access.time.epoch(), kNotYet, graph_.clocks.keep(closed_)});
}

void SequentialOrder::note_access(LocationId location, Time time, const Access& access) {
  lanes_[time.slot()].events.push_back({location, access});
}

// What precedes a fence by way of an access that happens before it.
void SequentialOrder::add_before_event(Slot slot, const Event& event, Clock& direct) {
  const Access& access = event.access;
  const Rank rank = graph_.rank_of(access);
  const Cut seen = graph_.clocks[access.seen];
  const auto is_eco_before = [&](const Access& each) {
    return graph_.rank_of(each) < rank ||
           (!access.writes && each.writes && each.store == access.store);
  };
  for (const AccessList& list : graph_.locations[event.location].lists) {
    const Access* earlier = last_where(list.accesses, is_eco_before);
    if (access.writes) {
      add_access(list, earlier, direct);
      continue;
    }
    if (earlier != nullptr) add_fences_in(graph_.clocks[earlier->seen], direct);
    const Epoch last = seen[list.slot] - (list.slot == slot ? 1 : 0);
    add_access(list,
               last_where(list.accesses, [&](const Access& each) { return each.epoch <= last; }),
               direct);
  }
}

void SequentialOrder::enter_fence(Time time, Cut view) {
  Lane& own = lane_of(time.slot());
  own.end_run();
  const Cut covered = own.fences.empty() ? Cut() : graph_.clocks[own.fences.back().seen];
  direct_.assign({});
  add_fences_in(view, direct_);
  for (Slot slot = 0; slot < lanes_in(view); ++slot) {
    direct_.raise(slot, view[slot] - 1);  // sb; hb?
    const std::vector<Event>& events = lanes_[slot].events;
    auto event = std::ranges::partition_point(
        events, [&](const Event& each) { return each.access.epoch <= covered[slot]; });
    for (; event != events.end() && event->access.epoch <= view[slot]; ++event) {
      add_before_event(slot, *event, direct_);
    }
  }
  close(direct_);
  closed_.raise(time.slot(), time.epoch());
  own.nodes.push_back({time.epoch(), time.epoch() + 1, graph_.clocks.keep(closed_)});
  own.fences.push_back({time.epoch(), graph_.clocks.keep(view)});
}

}  // namespace viewsan::rt::explore
