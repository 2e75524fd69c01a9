// The order in which locks have been taken. A cycle in it is a deadlock that some schedule can
// reach, unless the threads would have to hold one lock at the same time, or only read.
//
// Locks are ranked so that almost every edge leads upwards. An edge that already does so closes no
// cycle, which keeps programs with a consistent order cheap however many locks they have.
#pragma once

#include <unordered_map>
#include <unordered_set>

#include "threads/thread.hpp"

namespace viewsan::rt {

using LockId = u64;

// One thread took `to` while it held `from`.
struct LockEdge {
  HeldLock from;
  HeldLock to;
  std::vector<LockId> guards;  // All that it held exclusively, in ascending order.
};

// It needs a lock.
class LockGraph {
 public:
  // Returns the cycle that the edge closes, starting with the edge, or nothing.
  std::vector<LockEdge> add(const LockEdge& edge);
  void remove(LockId lock);

 private:
  struct Link {
    std::vector<LockEdge> variants;
    bool descends = false;  // It closed a cycle, so ranks cannot follow it.
  };
  struct Node {
    std::unordered_map<LockId, Link> later;
    std::unordered_set<LockId> earlier;
    long rank = 0;
  };

  struct Search {
    std::vector<LockEdge> path;
    std::unordered_set<LockId> visited{};
    std::vector<LockId> trail{};  // The visited locks, in order.
    Size visits = 0;
    Size refusals = 0;  // Edges that could not follow the path, though they might another.
  };

  bool rank_above(LockId lock, LockId below);
  bool close_cycle(Search& search);
  bool close_cycle_through(Search& search, const LockEdge& edge);
  void unlink(LockId from, LockId to);

  std::unordered_map<LockId, Node> nodes_;
  Size descending_links_ = 0;
};

}  // namespace viewsan::rt
