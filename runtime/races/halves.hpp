// libstdc++ loads the two counts of a `shared_ptr` as one word each time that it drops one. A
// thread that keeps doing so gets a permit for the upper half, beside the one that it has for the
// lower.
#pragma once

#include "races/atomic_step.hpp"

namespace viewsan::rt {

inline constexpr Size kHalf = kGranuleSize / 2;
inline Range lower_half(Range word) { return {word.begin, word.begin + kHalf}; }
inline Range upper_half(Range word) { return {word.begin + kHalf, word.end}; }

inline Permit* permit_to_read(Thread& thread, Range atomic) {
  Permit& permit = Permit::place_of(thread, atomic.begin);
  return permit.allows(thread, Permit::key_of(atomic, SyncKind::atomic), Right::read) ? &permit
                                                                                      : nullptr;
}

inline bool is_load_of_halves(Thread& thread, const AtomicOperation& operation) {
  return operation.type == AtomicOperation::Type::load && operation.range.size() == kGranuleSize &&
         operation.range.begin % kGranuleSize == 0 && thread.ignoring_sync <= 0 &&
         permit_to_read(thread, lower_half(operation.range)) != nullptr;
}

template <class Model>
class LoadOfHalves : AtomicStep<Model> {
  using Step = AtomicStep<Model>;
  using Step::operation_, Step::site_, Step::thread_, Step::time_;

 public:
  using Step::Step;

  // Returns false, having done nothing, unless both permits are in force.
  bool run() {
    const Permit* lower = permit_to_read(thread_, lower_half(operation_.range));
    const Permit* upper = permit_to_read(thread_, upper_half(operation_.range));
    if (lower == nullptr || upper == nullptr) return false;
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
