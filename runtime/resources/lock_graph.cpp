#include "resources/lock_graph.hpp"

namespace viewsan::rt {
namespace {

using Place = RankedGraph::Place;

// Stands for all the removed locks of a set, which go on excusing what was done under them.
constexpr HeldLock kRemovedLocks{0, ~LockId{0}, {.process = 0}, LockMode::exclusive};
constexpr Size kSmallestCompaction = 4096;

}  // namespace

std::vector<LockEdge> LockGraph::add(std::span<const HeldLock> held, const HeldLock& taken) {
  if (has_garbage_ && size() > (2 * compacted_size_) + kSmallestCompaction) compact();
  Dependency dependency{node_of_set(held), kNoNode, taken};
  for (Size i = 0; i < std::min(held.size(), dependency.latest.size()); ++i) {
    dependency.latest[i] = {held.rbegin()[i].identity, held.rbegin()[i].acquisition.stack};
  }
  if (!enter(dependency) || !graph_.share_rank(dependency.held, dependencies_.back().wanted)) {
    return {};
  }
  return cycle_closed_by(dependencies_.back());
}

void LockGraph::remove(LockId lock) {
  const auto entry = locks_.extract(lock);
  if (entry.empty()) return;
  graph_.retire(entry.mapped());
  has_garbage_ = true;
}

LockGraph::Node LockGraph::node_of_lock(LockId lock, Place place) {
  const auto [entry, is_new] = locks_.try_emplace(lock);
  if (is_new) {
    entry->second = graph_.add_node(place);
    nodes_.emplace_back().member.identity = lock;
  }
  return entry->second;
}

// Starts from the longest run of the first locks that has a node.
LockGraph::Node LockGraph::node_of_set(std::span<const HeldLock> held) {
  u64 hash = 0;
  for (const HeldLock& lock : held) hash += hash_of(lock);
  Size known = held.size();
  while (known != 0 && !sets_.contains(hash)) hash -= hash_of(held[--known]);
  Node set = known == 0 ? kNoNode : sets_[hash];
  for (const HeldLock& lock : held.subspan(known)) set = extend(set, lock);
  return set;
}

LockGraph::Node LockGraph::extend(Node rest, const HeldLock& member) {
  const u64 hash = hash_of(member) + (rest == kNoNode ? 0 : nodes_[rest].hash);
  if (const auto known = sets_.find(hash); known != sets_.end()) return known->second;
  const Node lock = node_of_lock(member.identity, Place::lowest);
  const Node set = sets_[hash] = graph_.add_node(Place::highest);
  const bool has_removed =
      member.identity == kRemovedLocks.identity || (rest != kNoNode && nodes_[rest].has_removed);
  nodes_.push_back({member, lock, rest, hash, has_removed});
  graph_.add_edge(lock, set);
  if (rest != kNoNode) graph_.add_edge(rest, set);
  return set;
}

// Returns whether it is new.
bool LockGraph::enter(Dependency dependency) {
  const u64 hash = hash_of_dependency(nodes_[dependency.held].hash, dependency.taken);
  if (!known_.insert(hash).second) return false;
  dependency.wanted = node_of_lock(dependency.taken.identity, Place::highest);
  nodes_[dependency.held].dependencies.push_back(dependencies_.size());
  dependencies_.push_back(dependency);
  graph_.add_edge(dependency.held, dependency.wanted);
  return true;
}

// Builds the graph anew without the removed locks, so that sets which differed only in those merge.
void LockGraph::compact() {
  std::vector<bool> is_needed(nodes_.size());
  std::erase_if(dependencies_, [&](const auto& each) { return graph_.is_retired(each.wanted); });
  for (const Dependency& each : dependencies_) {
    for (Node set = each.held; set != kNoNode && !is_needed[set]; set = nodes_[set].rest) {
      is_needed[set] = true;
    }
  }
  LockGraph fresh;
  std::vector<Node> renamed(nodes_.size(), kNoNode);
  for (Node set = 0; set < nodes_.size(); ++set) {
    if (!is_needed[set]) continue;
    const Entry& entry = nodes_[set];
    const Node rest = entry.rest == kNoNode ? kNoNode : renamed[entry.rest];
    if (!graph_.is_retired(entry.lock) && entry.member.identity != kRemovedLocks.identity) {
      renamed[set] = fresh.extend(rest, entry.member);
    } else if (entry.member.mode == LockMode::shared ||
               (rest != kNoNode && fresh.nodes_[rest].has_removed)) {
      renamed[set] = rest;
    } else {
      renamed[set] = fresh.extend(rest, kRemovedLocks);
    }
  }
  for (Dependency& each : dependencies_) {
    each.held = renamed[each.held];
    if (each.held != kNoNode) fresh.enter(each);
  }
  fresh.compacted_size_ = fresh.size();
  fresh.has_given_up_ = has_given_up_;
  *this = std::move(fresh);
}

}  // namespace viewsan::rt
