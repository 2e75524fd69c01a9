#include "resources/ranked_graph.hpp"

#include <algorithm>
#include <utility>

namespace viewsan::rt {

RankedGraph::Node RankedGraph::add_node(Place place) {
  const auto rank = ranks_.insert_after(place == Place::lowest ? ranks_.base() : ranks_.last());
  nodes_.push_back({RankList::join(rank)});
  return nodes_.size() - 1;
}

void RankedGraph::add_edge(Node from, Node to) {
  if (comes_first(kUp, nodes_[to].rank, nodes_[from].rank)) {
    nodes_[to].found_in[kUp] = nodes_[from].found_in[kDown] = ++repairs_;
    std::array sweeps{Sweep{kUp, nodes_[from].rank, {to}}, Sweep{kDown, nodes_[to].rank, {from}}};
    Size turn = kDown;
    while (advance(sweeps[turn])) turn = 1 - turn;
    merge_cycles(sweeps[turn]);
    move_past_bound(sweeps[turn]);
  }
  nodes_[from].neighbours[kUp].push_back(to);
  nodes_[to].neighbours[kDown].push_back(from);
}

bool RankedGraph::comes_first(Size direction, RankList::Rank one, RankList::Rank other) const {
  if (direction == kDown) std::swap(one, other);
  return ranks_.position(one) < ranks_.position(other);
}

// Follows one edge. Returns false when none is left.
bool RankedGraph::advance(Sweep& sweep) {
  if (sweep.next_node == sweep.found.size()) return false;
  const Node near = sweep.found[sweep.next_node];
  const std::vector<Node>& neighbours = nodes_[near].neighbours[sweep.direction];
  if (sweep.next_edge == neighbours.size()) {
    ++sweep.next_node;
    sweep.next_edge = 0;
    return true;
  }
  const Node far = neighbours[sweep.next_edge++];
  Entry& entry = nodes_[far];
  if (entry.is_retired) return true;
  if (entry.rank == sweep.bound) sweep.touching.push_back(near);
  if (!comes_first(sweep.direction, entry.rank, sweep.bound)) return true;
  sweep.crossed.emplace_back(far, near);
  if (std::exchange(entry.found_in[sweep.direction], repairs_) != repairs_) {
    sweep.found.push_back(far);
  }
  return true;
}

// Whatever leads to the bound's rank may now lie on a cycle, and takes that rank.
void RankedGraph::merge_cycles(Sweep& sweep) {
  if (sweep.touching.empty()) return;
  std::ranges::sort(sweep.crossed);
  while (!sweep.touching.empty()) {
    const Node node = sweep.touching.back();
    sweep.touching.pop_back();
    if (nodes_[node].rank == sweep.bound) continue;
    set_rank(node, sweep.bound);
    for (auto edge = std::ranges::lower_bound(sweep.crossed, std::pair(node, Node{0}));
         edge != sweep.crossed.end() && edge->first == node; ++edge) {
      sweep.touching.push_back(edge->second);
    }
  }
  std::erase_if(sweep.found, [&](Node node) { return nodes_[node].rank == sweep.bound; });
}

// The nodes keep their order, and their ties.
void RankedGraph::move_past_bound(Sweep& sweep) {
  std::ranges::sort(sweep.found, [&](Node one, Node other) {
    return comes_first(sweep.direction, nodes_[one].rank, nodes_[other].rank);
  });
  auto rank = sweep.bound;
  for (Size i = 0, end = 0; i < sweep.found.size();) {
    while (end < sweep.found.size() && share_rank(sweep.found[i], sweep.found[end])) ++end;
    rank = sweep.direction == kUp ? ranks_.insert_after(rank) : ranks_.insert_before(rank);
    for (; i < end; ++i) set_rank(sweep.found[i], rank);
  }
}

void RankedGraph::set_rank(Node node, RankList::Rank rank) {
  ranks_.leave(std::exchange(nodes_[node].rank, RankList::join(rank)));
}

}  // namespace viewsan::rt
