// RC11's axiom for seq_cst, from "Repairing Sequential Consistency in C/C++11" (Lahav, Vafeiadis,
// Kang, Hur and Dreyer, 2017): the relation psc among seq_cst accesses and fences has no cycle.
//
//   scb = sb | sb(other location); hb; sb(other location) | hb(same location) | mo | rb
//   psc = (access | fence; hb?); scb; (access | hb?; fence)  |  fence; (hb | hb; eco; hb); fence
//
// The order is not that of execution. One slot's nodes form a chain, so all that precedes a node is
// a vector clock. An access at the end of its location's history has no edge out, and closes no
// cycle. Any other has edges to the newer stores, which are checked and then carried forward.
#pragma once

#include "explore/memory/graph.hpp"

namespace viewsan::rt::explore {

// An atomic access that has not been entered yet.
struct Proposal {
  LocationId location;
  Time time;
  Rank after;  // The store that it reads, or follows directly.
  bool writes;
  bool is_sequential;
  Cut seen;  // The thread's view, with what the access acquires.
};

class SequentialOrder {
 public:
  explicit SequentialOrder(Graph& graph) : graph_(graph) {}

  void clear() { lanes_.clear(); }

  // Comes before the other calls about an access, with the thread's view at that point.
  void approach(LocationId location, Time time, Cut view);
  bool allows(const Proposal& access);
  void enter(const Proposal& access);
  // After the graph has the access too.
  void note_access(LocationId location, Time time, const Access& access);

  void enter_fence(Time time, Cut view);

 private:
  static constexpr Epoch kNotYet = kLatestEpoch;

  struct Node {
    Epoch epoch;
    Epoch left_at;  // When its thread next did something at another location.
    Clocks::Handle preceded_by;
  };

  struct Fence {
    Epoch epoch;
    Clocks::Handle seen;
  };

  struct Event {
    LocationId location;
    Access access;
  };

  struct Lane {
    std::vector<Node> nodes;
    std::vector<Fence> fences;
    std::vector<Event> events;
    Clock before_run;  // The view before the latest run of accesses to one location.

    void clear();
    Epoch end_of_run() const { return events.empty() ? 0 : events.back().access.epoch + 1; }
    bool continues_run(LocationId location, Epoch epoch) const;
    void end_run();
  };

  Lane& lane_of(Slot slot);
  Slot lanes_in(Cut cut) const { return std::min<Size>(cut.width(), lanes_.size()); }

  void add_fences_in(Cut view, Clock& direct);
  void add_access(const AccessList& list, const Access* access, Clock& direct);
  void add_before_event(Slot slot, const Event& event, Clock& direct);
  Cut close(const Clock& direct);
  Cut before_access(const Proposal& access);
  Cut before_fences(const Proposal& access);

  void find_targets(const Proposal& access);
  void add_first_fences_after(std::span<const Time> events, std::vector<Time>& targets);
  void carry_forward(Cut sources, std::span<const Time> targets);

  Graph& graph_;
  Recycled<Lane> lanes_;
  Clock view_before_;
  Clock direct_;
  Clock closed_;
  Clock widened_;
  std::vector<Time> newer_;
  // The earliest nodes that a stale access would precede, and that the fences before it would.
  std::vector<Time> access_targets_;
  std::vector<Time> fence_targets_;
};

}  // namespace viewsan::rt::explore
