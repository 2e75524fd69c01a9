#include "resources/lock_graph.hpp"

#include <queue>

namespace viewsan::rt {
namespace {

constexpr Size kMostVariants = 8;
constexpr Size kLongestCycle = 64;
constexpr Size kMostLocksSearched = 4096;

bool blocks(const HeldLock& holder, const HeldLock& taker) {
  return holder.mode == LockMode::exclusive || taker.mode == LockMode::exclusive;
}

// Any cycle through `other` would be one through `known` as well.
bool subsumes(const LockEdge& known, const LockEdge& other) {
  return known.from.mode <= other.from.mode && known.to.mode <= other.to.mode &&
         std::ranges::includes(other.guards, known.guards);
}

bool can_follow(const std::vector<LockEdge>& path, const LockEdge& next) {
  const auto shares_guard = [&](const LockEdge& edge) {
    return std::ranges::find_first_of(edge.guards, next.guards) != edge.guards.end();
  };
  return blocks(next.from, path.back().to) && std::ranges::none_of(path, shares_guard);
}

}  // namespace

std::vector<LockEdge> LockGraph::add(const LockEdge& edge) {
  const LockId from = edge.from.identity;
  const LockId to = edge.to.identity;
  Link& link = nodes_[from].later[to];
  const auto covers_edge = [&](const LockEdge& known) { return subsumes(known, edge); };
  if (std::ranges::any_of(link.variants, covers_edge)) return {};
  const bool is_new = link.variants.empty();
  std::erase_if(link.variants, [&](const LockEdge& known) { return subsumes(edge, known); });
  if (link.variants.size() == kMostVariants) link.variants.erase(link.variants.begin());
  link.variants.push_back(edge);
  nodes_[to].earlier.insert(from);
  if (is_new && !rank_above(to, from)) {
    link.descends = true;
    ++descending_links_;
  }
  if (descending_links_ == 0) return {};
  Search search{{edge}, {to}};
  return close_cycle(search) ? search.path : std::vector<LockEdge>();
}

// Raises `lock` and all that follows it, in the order of their old ranks so that each moves once.
// Changes nothing and fails when `below` follows it.
bool LockGraph::rank_above(LockId lock, LockId below) {
  std::unordered_map<LockId, long> raised;
  std::priority_queue<std::pair<long, LockId>> pending;
  const auto raise = [&](LockId each, long rank) {
    if (nodes_[each].rank >= rank) return;
    const auto [entry, is_new] = raised.try_emplace(each, rank);
    entry->second = std::max(entry->second, rank);
    if (is_new) pending.emplace(-nodes_[each].rank, each);
  };
  for (raise(lock, nodes_[below].rank + 1); !pending.empty();) {
    const LockId next = pending.top().second;
    pending.pop();
    if (next == below) return false;
    for (const auto& [later, link] : nodes_[next].later) {
      if (!link.descends) raise(later, raised[next] + 1);
    }
  }
  for (const auto& [each, rank] : raised) nodes_[each].rank = rank;
  return true;
}

// NOLINTNEXTLINE(misc-no-recursion)
bool LockGraph::close_cycle(Search& search) {
  std::vector<LockEdge>& path = search.path;
  const LockId start = path.front().from.identity;
  const auto& later = nodes_[path.back().to.identity].later;
  if (const auto closing = later.find(start); closing != later.end()) {
    for (const LockEdge& edge : closing->second.variants) {
      if (can_follow(path, edge) && blocks(path.front().from, edge.to)) {
        path.push_back(edge);
        return true;
      }
      ++search.refusals;
    }
  }
  if (path.size() == kLongestCycle || search.visits > kMostLocksSearched) return false;
  for (const auto& [lock, link] : later) {
    for (const LockEdge& edge : link.variants) {
      if (lock == start || search.visited.contains(lock)) break;
      if (close_cycle_through(search, edge)) return true;
    }
  }
  return false;
}

// A lock stays visited only when it is a dead end whichever path leads to it.
// NOLINTNEXTLINE(misc-no-recursion)
bool LockGraph::close_cycle_through(Search& search, const LockEdge& edge) {
  if (!can_follow(search.path, edge)) {
    ++search.refusals;
    return false;
  }
  const Size refusals = search.refusals;
  const Size trail_length = search.trail.size();
  ++search.visits;
  search.visited.insert(search.trail.emplace_back(edge.to.identity));
  search.path.push_back(edge);
  if (close_cycle(search)) return true;
  search.path.pop_back();
  for (; search.refusals != refusals && search.trail.size() > trail_length;
       search.trail.pop_back()) {
    search.visited.erase(search.trail.back());
  }
  return false;
}

void LockGraph::remove(LockId lock) {
  const auto found = nodes_.find(lock);
  if (found == nodes_.end()) return;
  Node& node = found->second;
  while (!node.earlier.empty()) unlink(*node.earlier.begin(), lock);
  while (!node.later.empty()) unlink(lock, node.later.begin()->first);
  nodes_.erase(found);
}

void LockGraph::unlink(LockId from, LockId to) {
  if (nodes_[from].later.extract(to).mapped().descends) --descending_links_;
  nodes_[to].earlier.erase(from);
}

}  // namespace viewsan::rt
