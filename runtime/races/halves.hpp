// libstdc++ loads the two counts of a `shared_ptr` as one word each time that it drops one. A
// thread that keeps doing so gets a permit for the upper half, beside the one that it has for the
// lower.
#pragma once

#include "races/atomic_step.hpp"
#include "races/clearance.hpp"

namespace viewsan::rt {

inline constexpr Size kHalf = kGranuleSize / 2;
inline Range lower_half(Range word) { return {word.begin, word.begin + kHalf}; }
inline Range upper_half(Range word) { return {word.begin + kHalf, word.end}; }

inline bool holds_permit_to_read(Thread& thread, Range atomic) {
  return Permit::place_of(thread, atomic.begin)
      .allows(thread, Permit::key_of(atomic, SyncKind::atomic), Right::read);
}

inline bool gets_permit_to_read(Thread& thread, Range atomic) {
  return holds_permit_to_read(thread, atomic) ||
         Clearances::renew(thread, atomic, SyncKind::atomic, Right::read);
}

inline bool is_load_of_halves(Thread& thread, const AtomicOperation& operation) {
  return operation.type == AtomicOperation::Type::load && operation.range.size() == kGranuleSize &&
         operation.range.begin % kGranuleSize == 0 && thread.ignoring_sync <= 0 &&
         gets_permit_to_read(thread, lower_half(operation.range));
}

template <class Model>
class LoadOfHalves : AtomicStep<Model> {
  using Step = AtomicStep<Model>;
  using Step::operation_, Step::site_, Step::thread_, Step::time_;

 public:
  using Step::Step;

  // Returns false, having done nothing, unless both permits are in force.
  bool run() {
    if (!gets_permit_to_read(thread_, upper_half(operation_.range)) ||
        !holds_permit_to_read(thread_, lower_half(operation_.range))) {
      return false;
    }
    const Permit* lower = &Permit::place_of(thread_, operation_.range.begin);
    const Permit* upper = &Permit::place_of(thread_, operation_.range.begin + kHalf);
    LockedSync first(*lower->sync);
    first.keep_version();
    // Others lock the two in any order.
    std::atomic<u32>& second = upper->sync->word;
    const u32 word = second.exchange(kLockedWord, std::memory_order_acquire);
    if (word == kLockedWord) return false;
    const bool is_in_force = lower->is_in_force(first) && upper->standing == upper->sync->standing;
    if (is_in_force) load(*first, *upper->sync);
    second.store(word, std::memory_order_release);
    return is_in_force;
  }

 private:
  void load(SyncObject& lower, SyncObject& upper) {
    execute_on_word<u64>(operation_, operation_.order);
    for (SyncObject* half : {&lower, &upper}) {
      Model::load(thread_.views, half->stored, operation_.order);
      half->note(thread_.views, time_, site_, false);
    }
    Step::log();
  }
};

}  // namespace viewsan::rt
