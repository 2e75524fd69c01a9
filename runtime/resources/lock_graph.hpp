// The order in which locks have been taken.
//
// A *dependency* is a set of held locks, and one more that was waited for. A ring of them, each
// waiting for a lock of the next, is a deadlock that some schedule can reach, unless two would have
// to hold one lock at the same time, or the waiter and the holder only read.
//
// A held set is one node, made of a smaller set and a lock, with an edge from each. So a dependency
// adds one edge, from its set to its lock, however many locks are held.
#pragma once

#include <unordered_map>
#include <unordered_set>

#include "resources/ranked_graph.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

using LockId = u64;

// One thread took `to` while it held `from`.
struct LockEdge {
  HeldLock from;
  HeldLock to;
};

// A set's hash is the sum of these.
inline u64 hash_of(const HeldLock& lock) {
  u64 hash = ((lock.identity * 2) + static_cast<u64>(lock.mode)) * 0x9E3779B97F4A7C15;
  hash = (hash ^ hash >> 32) * 0xD6E8FEB86659FD93;
  return hash ^ hash >> 32;
}

inline u64 hash_of_dependency(u64 held, const HeldLock& taken) {
  return held + (hash_of(taken) * 0xBF58476D1CE4E5B9);
}

// It needs a lock.
class LockGraph {
 public:
  // Returns a shortest cycle that the dependency closes, starting with it, or nothing.
  std::vector<LockEdge> add(std::span<const HeldLock> held, const HeldLock& taken);
  void remove(LockId lock);

  // Telling which rings are excused is NP-hard, so a search has a bound.
  bool has_given_up() const { return has_given_up_; }
  Size size() const { return nodes_.size() + dependencies_.size(); }

 private:
  using Node = RankedGraph::Node;
  static constexpr Node kNoNode = ~Node{0};

  // A lock's node has only `member.identity`.
  struct Entry {
    HeldLock member{};  // The lock that the set has beyond `rest`, as it was first taken.
    Node lock = kNoNode;
    Node rest = kNoNode;
    u64 hash = 0;
    bool has_removed = false;  // It has `kRemovedLocks`.
    std::vector<u32> dependencies{};

    bool is_set() const { return lock != kNoNode; }
  };

  struct Dependency {
    Node held;
    Node wanted;
    HeldLock taken;
    // Where this thread took its latest locks. A set knows only where the first thread did.
    std::array<std::pair<LockId, StackId>, 4> latest{};
  };

  class Search;

  Node node_of_lock(LockId lock, RankedGraph::Place place);
  Node node_of_set(std::span<const HeldLock> held);
  Node extend(Node rest, const HeldLock& member);
  bool enter(Dependency dependency);
  void compact();
  std::vector<LockEdge> cycle_closed_by(const Dependency& dependency);

  RankedGraph graph_;
  std::vector<Entry> nodes_;
  std::vector<Dependency> dependencies_;
  std::unordered_map<LockId, Node> locks_;
  std::unordered_map<u64, Node> sets_;  // By their hashes.
  std::unordered_set<u64> known_;       // The hashes of the dependencies.
  Size compacted_size_ = 0;
  bool has_garbage_ = false;
  bool has_given_up_ = false;
};

}  // namespace viewsan::rt
