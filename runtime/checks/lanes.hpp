// The two threads of a race, side by side. An edge is drawn only when the traces and the running
// thread's view prove it, and an event only when its place in its lane is known.
#pragma once

#include "checks/recollection.hpp"

namespace viewsan::rt {

// Where the missing edge would be: from a store to a load, or else between the accesses themselves.
struct Gap {
  const Event* store = nullptr;
  const Event* load = nullptr;
  std::string earlier_remark{};
  std::string own_remark{};
};

// The finding's steps 0 and 1 are `thread`'s access and the earlier one.
Lanes draw_lanes(const Thread& thread, const Past& past, const Recollection& earlier,
                 const Gap& gap);

}  // namespace viewsan::rt
