// Where the search for reachable resources starts.
#pragma once

#include "base/modules.hpp"
#include "resources/suspension.hpp"

namespace viewsan::rt {

struct Roots {
  std::vector<Range> cxx_library;
  std::vector<Range> c_library;
  std::vector<Range> program;   // Searched for descriptor numbers too.
  std::vector<Address> values;  // Registers, and the arguments and results of threads.

  void add_modules(const std::vector<Module>& modules);
  // The thread's stack counts from `stack_pointer` up, or whole when that lies elsewhere.
  void add_thread(const Thread& thread, Address stack_pointer, const std::vector<Module>& modules);
  void add_registers(const ucontext_t& context);
  void add_registered();
};

// Marks the frame that calls `main`. Above it lies only what the C library and the kernel put
// there.
void note_main_frame(Address frame);

void register_root(Range range);
bool unregister_root(Range range);

}  // namespace viewsan::rt
