// Runs atomic operations against histories of stores. Memory and the stored view at an atomic
// always show its newest store, for the sake of code that we do not see. An operation that goes
// another way finds the older store put back in its place.
//
// Two things keep a load from a store that RC11 would let it read. A newer store may be older than
// any hold-up could explain. And a call into prebuilt code may hide fences and atomics of any kind.
// It is taken to do the most that those could, short of ordering plain accesses: what the thread
// has seen is *settled* for all who make such a call, and for everyone once the thread goes on.
#pragma once

#include <unordered_map>

#include "explore/memory/sequential_order.hpp"
#include "sync/atomics.hpp"
#include "sync/store_image.hpp"

namespace viewsan::rt::explore {

struct AtomicRequest {
  Thread& thread;
  AtomicOperation& operation;
  Origin origin;
  bool is_weak;
  bool reads_newest;
  bool follows_prebuilt_call;
};

class WeakMemory {
 public:
  // A thread reads the newest store of a location after this many older ones in a row.
  static constexpr u32 kMostStaleReads = 128;

  void clear(bool is_cosmo, const VirtualTime& time);
  bool is_full() const { return graph_.clocks.is_full(); }

  // The ways that the model allows. With `after`, only those that read a store of a later step.
  Ways ways(const AtomicRequest& request, std::optional<StepNumber> after, Bounds& bounds);
  // Takes the step's way, and fills in the rest of the step.
  Faults perform(const AtomicRequest& request, StepNumber number, Step& step);
  void fence(Thread& thread, Order order);

  // Before and after a step that comes within or after a call into prebuilt code.
  void note_prebuilt_call(const Thread& thread);
  void settle() { settled_.assign(settled_for_callers_); }

 private:
  Rank oldest_readable(const AtomicRequest& request, Location& location, Bounds& bounds);
  LocationId location_at(Range atomic);
  AccessList& list_of(Location& location, Slot slot);
  const u8* value_of(const Store& store) const { return &graph_.values[store.value]; }
  StoreId capture(Range atomic);
  void put_back(Range atomic, const Store& store);

  bool allows(const AtomicRequest& request, LocationId id, Rank rank, bool writes);
  Order order_of(const AtomicOperation& operation, bool writes) const;
  void enter(const Proposal& access, Range atomic, StepNumber number, bool is_update);

  Graph graph_;
  SequentialOrder order_{graph_};
  std::unordered_map<u64, LocationId> locations_;
  bool is_cosmo_ = false;
  const VirtualTime* time_ = nullptr;
  Clock settled_;
  Clock settled_for_callers_;
  StoreImage image_;
  Clock seen_;
};

}  // namespace viewsan::rt::explore
