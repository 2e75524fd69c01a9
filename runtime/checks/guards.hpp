// Which of the locks that two racing threads hold is the one that is meant to guard the data.
#pragma once

#include "checks/recollection.hpp"

namespace viewsan::rt {

struct Guard {
  // Both can have held it only for reading, or there would be no race.
  enum class Holder : u8 { earlier, later, both };

  Address address;
  Holder holder;
  LockMode mode;
  StackId taken_at;
};

// For a race between the access that `thread` is making and an earlier one. `past` is the thread's.
std::optional<Guard> likely_guard(const Thread& thread, const Past& past,
                                  const Recollection& earlier);

}  // namespace viewsan::rt
