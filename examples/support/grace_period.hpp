// Reclamation for structures whose calls follow many pointers: the last visitor to leave frees all
// that was retired before it left. A visit also sees all that the visits which have ended saw.
#pragma once

#include "retired.hpp"

class GracePeriod {
 public:
  void retire(Retirable* object) { mistake("early_free") ? delete object : retired_.add(object); }

 private:
  friend class Visit;

  std::atomic<int> visitors_ = 0;
  RetiredList retired_;
};

class Visit {
 public:
  explicit Visit(GracePeriod& period) : period_(period) { period_.visitors_.fetch_add(1, acquire); }
  Visit(const Visit&) = delete;
  ~Visit() {
    Retirable* taken = period_.retired_.take();
    const bool is_last = period_.visitors_.fetch_sub(1, acq_rel) == 1;
    period_.retired_.sweep(taken, [&](Retirable*) { return is_last; });
  }

 private:
  GracePeriod& period_;
};
