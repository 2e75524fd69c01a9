// Decides which thread takes the next step: it works out who can, keeps the schedule fair, lets
// time pass, and asks the chooser.
#pragma once

#include "explore/schedule/fiber.hpp"

namespace viewsan::rt::explore {

class Scheduler {
 public:
  void begin(Record& record, Chooser& chooser, Nanoseconds longest_hold_up);

  // `live` is in the order of the threads' indices. Returns null when none can ever go on.
  // Otherwise the step is in the record.
  Fiber* decide(std::span<Fiber* const> live, Fiber& arriving);

  // After a step whose effect is `stated_later`.
  void changed(Fiber& fiber);
  void looked(Fiber& fiber, u64 value) const;

  // Lets time pass for a thread that reads the clock, the faster the longer that is all that goes
  // on.
  void tick(std::span<Fiber* const> live);

  VirtualTime time;
  Fiber* alone = nullptr;
  StepNumber alone_since = 0;
  // Something that the execution does not control may yet wake a thread.
  bool expects_outside = false;
  bool is_patient = true;  // It waits a little for the outside even when it expects nothing.

 private:
  Standing standing_of(Fiber& fiber) const;
  bool is_idle(const Fiber& fiber) const;
  Fiber* survey(std::span<Fiber* const> live, const Fiber& arriving);
  Fiber* when_none_is_ready(std::span<Fiber* const> live, const Fiber& arriving);
  Fiber* starving();
  bool wait_for_outside(std::span<Fiber* const> live, bool is_last_hope);
  void commit(Fiber& fiber, Way way, const Fiber& usual);

  Record* record_ = nullptr;
  Chooser* chooser_ = nullptr;
  std::vector<Contender*> contenders_;
  u32 changes_ = 0;
  u32 idle_streak_ = 0;  // Steps since one by a thread that was not idle.
  u32 stalls_ = 0;       // Among those.
  Nanoseconds idle_since_ = 0;
  Nanoseconds waited_ = 0;  // In real time.
};

}  // namespace viewsan::rt::explore
