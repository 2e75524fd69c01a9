// Tells a thread that spins from one that works. It counts the rounds at each pair of a stack and
// an object, and forgets them all when the thread gets somewhere: when it reads a new value, or
// changes something without having yielded since it last did.
#pragma once

#include <array>

#include "explore/steps/step.hpp"

namespace viewsan::rt::explore {

struct Visits {
  Address object;
  StackId stack;
  u32 stamp;
  u32 rounds;
  u32 yields;   // The thread's, at the last visit.
  u32 changes;  // The execution's, likewise.
  u64 value;
};

class Loops {
 public:
  void forget() {
    ++stamp_;
    size_ = 0;
    yields_before_ = yields_;
  }

  Visits& at(StackId stack, Address object) {
    if (size_ > kCapacity * 3 / 4) forget();
    Size index = (object + stack) * 0x9E3779B97F4A7C15 >> 57;
    for (; visits_[index].stamp == stamp_; index = (index + 1) % kCapacity) {
      if (visits_[index].stack == stack && visits_[index].object == object) return visits_[index];
    }
    ++size_;
    return visits_[index] = {object, stack, stamp_, 0, yields_before_, 0, 0};
  }

  bool has_yielded(const Visits& visits) const { return visits.yields != yields_; }

  void passed(Visits& visits) const {
    ++visits.rounds;
    visits.yields = yields_;
  }
  void yielded(Visits& visits) {
    passed(visits);
    ++yields_;
  }
  void changed(Visits& visits) { has_yielded(visits) ? passed(visits) : forget(); }

  // Returns the visits, which move if the value is new.
  Visits& looked(Visits& visits, u64 value) {
    const bool is_new = visits.rounds != 0 && visits.value != value;
    if (is_new) forget();
    Visits& current = is_new ? at(visits.stack, visits.object) : visits;
    current.value = value;
    passed(current);
    return current;
  }

 private:
  static constexpr Size kCapacity = 128;

  u32 stamp_ = 1;
  u32 size_ = 0;
  u32 yields_ = 0;
  u32 yields_before_ = 0;
  std::array<Visits, kCapacity> visits_{};
};

}  // namespace viewsan::rt::explore
