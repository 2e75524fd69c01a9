// The search for a ring of dependencies that can all wait at once.
//
// It is breadth first, among the nodes of one rank, and at first heeds only the locks that the new
// dependency holds. If two others on the ring that it finds hold one lock, that becomes a *gate*,
// and the search starts again, keeping track of the gates that each path holds.
#include <deque>
#include <optional>
#include <set>

#include "resources/lock_graph.hpp"

namespace viewsan::rt {
namespace {

constexpr Size kMostGates = 32;
constexpr Size kMostVisitsPerNode = 64;

bool conflict(LockMode one, LockMode other) {
  return one == LockMode::exclusive || other == LockMode::exclusive;
}

struct Gates {
  u32 held = 0;
  u32 exclusive = 0;

  bool excludes(Gates other) const {
    return ((held & other.exclusive) | (exclusive & other.held)) != 0;
  }
  Gates with(Gates other) const { return {held | other.held, exclusive | other.exclusive}; }
};

}  // namespace

class LockGraph::Search {
 public:
  Search(const LockGraph& locks, const Dependency& first) : locks_(locks), first_(first) {
    for_each_member(first.held, [&](const Entry& entry) { own_[entry.lock] = entry.member.mode; });
  }

  // Nothing when it has reached its bound.
  std::optional<std::vector<LockEdge>> run() {
    for (;;) {
      const std::vector<const Dependency*> ring = find_ring();
      if (ring.empty()) return is_exhausted() ? std::nullopt : std::optional(edges_of(ring));
      const Node gate = common_lock(ring);
      if (gate == kNoNode) return edges_of(ring);
      if (gates_.size() == kMostGates) return std::nullopt;
      gates_.emplace(gate, u32{1} << gates_.size());
    }
  }

 private:
  struct Path {
    const Dependency* last;
    Size before;  // The index of the path without that.
    Gates gates;
  };

  struct Holdings {
    bool excludes_first = false;
    Gates gates;
  };

  template <class Visit>
  void for_each_member(Node set, Visit visit) const {
    for (; set != kNoNode; set = locks_.nodes_[set].rest) visit(locks_.nodes_[set]);
  }

  bool is_exhausted() const { return visited_.size() > kMostVisitsPerNode * locks_.size(); }

  bool conflicts_with_first(Node lock, LockMode mode) const {
    const auto own = own_.find(lock);
    return own != own_.end() && conflict(own->second, mode);
  }

  Holdings holdings_of(Node set) {
    std::vector<Node> unknown;
    for (; set != kNoNode && !holdings_.contains(set); set = locks_.nodes_[set].rest) {
      unknown.push_back(set);
    }
    Holdings holdings = set == kNoNode ? Holdings() : holdings_[set];
    for (; !unknown.empty(); unknown.pop_back()) {
      const Entry& entry = locks_.nodes_[unknown.back()];
      holdings.excludes_first |= conflicts_with_first(entry.lock, entry.member.mode);
      if (const auto gate = gates_.find(entry.lock); gate != gates_.end()) {
        holdings.gates.held |= gate->second;
        if (entry.member.mode == LockMode::exclusive) holdings.gates.exclusive |= gate->second;
      }
      holdings_[unknown.back()] = holdings;
    }
    return holdings;
  }

  bool may_lie_on_ring(Node node) const {
    return locks_.graph_.share_rank(node, first_.held) && !locks_.graph_.is_retired(node);
  }

  // Adds a path for each dependency that can keep the last of this path waiting.
  void extend(Size index) {
    const Path path = paths_[index];
    std::vector<Node> sets;
    for (const Node set : locks_.graph_.successors(path.last->wanted)) {
      if (conflict(locks_.nodes_[set].member.mode, path.last->taken.mode)) sets.push_back(set);
    }
    for (Size i = 0; i < sets.size(); ++i) {
      const Node set = sets[i];
      if (!may_lie_on_ring(set)) continue;
      const Holdings holdings = holdings_of(set);
      if (holdings.excludes_first || holdings.gates.excludes(path.gates) ||
          !visited_.emplace(set, path.gates.held, path.gates.exclusive).second) {
        continue;
      }
      for (const u32 number : locks_.nodes_[set].dependencies) {
        const Dependency& next = locks_.dependencies_[number];
        if (!may_lie_on_ring(next.wanted)) continue;
        paths_.push_back({&next, index, path.gates.with(holdings.gates)});
        if (conflicts_with_first(next.wanted, next.taken.mode)) return;
      }
      for (const Node larger : locks_.graph_.successors(set)) {
        if (locks_.nodes_[larger].is_set()) sets.push_back(larger);
      }
    }
  }

  std::vector<const Dependency*> find_ring() {
    holdings_.clear();
    visited_.clear();
    paths_ = {{&first_, 0, {}}};
    for (Size index = 0; index < paths_.size() && !is_exhausted(); ++index) {
      const Dependency& last = *paths_[index].last;
      const Gates gates = paths_[index].gates;
      const Node key = last.taken.mode == LockMode::exclusive ? last.wanted : ~last.wanted;
      if (!visited_.emplace(key, gates.held, gates.exclusive).second) continue;
      extend(index);
      const Dependency& newest = *paths_.back().last;
      if (paths_.size() > 1 && conflicts_with_first(newest.wanted, newest.taken.mode)) {
        std::deque<const Dependency*> ring;
        for (Size i = paths_.size() - 1; i != 0; i = paths_[i].before) {
          ring.push_front(paths_[i].last);
        }
        ring.push_front(&first_);
        return {ring.begin(), ring.end()};
      }
    }
    return {};
  }

  // A lock that two of the ring cannot both hold.
  Node common_lock(const std::vector<const Dependency*>& ring) const {
    std::unordered_map<Node, std::pair<const Dependency*, LockMode>> holders;
    Node common = kNoNode;
    for (const Dependency* each : ring) {
      for_each_member(each->held, [&](const Entry& entry) {
        const auto [holder, mode] =
            holders.try_emplace(entry.lock, each, entry.member.mode).first->second;
        if (holder != each && conflict(mode, entry.member.mode)) common = entry.lock;
      });
      if (common != kNoNode) break;
    }
    return common;
  }

  std::vector<LockEdge> edges_of(const std::vector<const Dependency*>& ring) const {
    std::vector<LockEdge> edges;
    for (Size i = 0; i < ring.size(); ++i) {
      LockEdge edge{{}, ring[i]->taken};
      const Node wanted = ring[(i == 0 ? ring.size() : i) - 1]->wanted;
      for_each_member(ring[i]->held, [&](const Entry& entry) {
        if (entry.lock == wanted) edge.from = entry.member;
      });
      edge.from.acquisition.thread = edge.to.acquisition.thread;
      for (const auto& [lock, stack] : ring[i]->latest) {
        if (lock == edge.from.identity) edge.from.acquisition.stack = stack;
      }
      edges.push_back(edge);
    }
    return edges;
  }

  const LockGraph& locks_;
  const Dependency& first_;
  std::unordered_map<Node, LockMode> own_;  // What the first holds.
  std::unordered_map<Node, u32> gates_;     // Each with its bit.
  std::unordered_map<Node, Holdings> holdings_;
  // Nodes, with the gates that were held on the way. A lock that is to be read counts separately.
  std::set<std::tuple<Node, u32, u32>> visited_;
  std::vector<Path> paths_;
};

std::vector<LockEdge> LockGraph::cycle_closed_by(const Dependency& dependency) {
  std::optional<std::vector<LockEdge>> cycle = Search(*this, dependency).run();
  has_given_up_ |= !cycle;
  return std::move(cycle).value_or(std::vector<LockEdge>());
}

}  // namespace viewsan::rt
