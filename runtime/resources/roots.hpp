// Where the search for reachable resources starts.
#pragma once

#include "base/modules.hpp"
#include "resources/suspension.hpp"

namespace viewsan::rt {

struct Roots {
  std::vector<Range> cxx_library;
  std::vector<Range> c_library;
  // These three are searched for descriptor numbers too.
  std::vector<Range> program;
  std::vector<Range> frames;
  std::vector<Address> values;  // Registers, and the arguments and results of threads.

  void add_modules(const std::vector<Module>& modules);
  // The thread's stack counts from `stack_pointer` up, or whole when that lies elsewhere.
  void add_thread(const Thread& thread, Address stack_pointer, const std::vector<Module>& modules);
  void add_registers(const ucontext_t& context);
  void add_registered();
  // What only the kernel points to: epoll keys, the signal stack, and the memory from `sbrk`.
  void add_kernel_held(Address stack_pointer);
  // With the frames of the handlers that run on it.
  void add_signal_stack(const stack_t& stack, Address stack_pointer);
};

// Marks the frame that calls `main`. Above it lies only what the C library and the kernel put
// there.
void note_main_frame(Address frame);

// The program has moved its break. What lies between its gains holds the runtime's own objects.
void note_break_moved(Address from, Address to);

// What the thread's keys hold now stays reachable after its end. It must be unable to end
// meanwhile.
void keep_key_values(const Thread& thread);

void register_root(Range range);
bool unregister_root(Range range);

}  // namespace viewsan::rt
