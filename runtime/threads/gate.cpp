#include "threads/gate.hpp"

#include "threads/registry.hpp"

namespace viewsan::rt {

// A thread that starts later has its gate shut.
void Gate::hold_all() {
  ++holds_;
  for (Thread* thread : live_threads()) thread->gate.shut();
}

}  // namespace viewsan::rt
