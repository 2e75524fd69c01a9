// A growing directed graph whose nodes are ranked so that no edge leads downwards. All the nodes of
// a cycle therefore share one rank.
//
// A new edge that leads downwards is searched from both ends by turns, and only the side that is
// exhausted first moves. So it costs no more than the smaller side.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "resources/rank_list.hpp"

namespace viewsan::rt {

class RankedGraph {
 public:
  using Node = u32;
  enum class Place : u8 { lowest, highest };

  // Nodes are numbered from zero.
  Node add_node(Place place);
  void add_edge(Node from, Node to);
  // Its edges count no longer.
  void retire(Node node) { nodes_[node].is_retired = true; }

  bool is_retired(Node node) const { return nodes_[node].is_retired; }
  bool share_rank(Node one, Node other) const { return nodes_[one].rank == nodes_[other].rank; }
  std::span<const Node> successors(Node node) const { return nodes_[node].neighbours[kUp]; }

 private:
  static constexpr Size kUp = 0;
  static constexpr Size kDown = 1;

  struct Entry {
    RankList::Rank rank;
    std::array<std::vector<Node>, 2> neighbours{};
    std::array<u64, 2> found_in{};
    bool is_retired = false;
  };

  // What one end of an edge leads to, short of the other end's rank.
  struct Sweep {
    Size direction;
    RankList::Rank bound;
    std::vector<Node> found;
    Size next_node = 0;
    Size next_edge = 0;
    std::vector<std::pair<Node, Node>> crossed{};  // Each edge's far end, and its near end.
    std::vector<Node> touching{};                  // Those with an edge to the bound's rank.
  };

  bool comes_first(Size direction, RankList::Rank one, RankList::Rank other) const;
  bool advance(Sweep& sweep);
  void merge_cycles(Sweep& sweep);
  void move_past_bound(Sweep& sweep);
  void set_rank(Node node, RankList::Rank rank);

  RankList ranks_;
  std::vector<Entry> nodes_;
  u64 repairs_ = 0;
};

}  // namespace viewsan::rt
