// What the knowledge of prebuilt libraries, which lies above this layer, has to say about a race.
#pragma once

#include "checks/recollection.hpp"

namespace viewsan::rt {

struct LibraryHooks {
  // Whether a library orders the accesses in a way that could not be told until now.
  bool (*orders)(Thread& thread, const Conflict& conflict) = [](Thread&, const Conflict&) {
    return false;
  };
  // Adds notes, and a hint if there is none yet.
  void (*explain)(Finding& race, const Thread& thread, const Past& past,
                  const Recollection& earlier) = [](Finding&, const Thread&, const Past&,
                                                    const Recollection&) {};
};

// Set before the program's own code runs.
inline constinit LibraryHooks library_hooks;

}  // namespace viewsan::rt
