// A *standstill*: every thread waits, and for something that only the process itself could supply.
//
// The noted waits say when there may be one, cheaply enough to be asked at each wait. The kernel
// has the last word, since it knows of all threads, handlers and wakes.
#pragma once

#include "checks/waits.hpp"

namespace viewsan::rt {

// All the threads, if by the noted waits none can go on.
std::vector<Blocked> find_standstill(Thread& self);

enum class Prospect : u8 {
  open,     // Something may yet end a wait, or the kernel does not say.
  unclear,  // A thread is on its way into its wait, or out of it.
  none,
};

Prospect ask_kernel(const std::vector<Blocked>& all);

// The thread has made its last wait, and the kernel will list it for a moment longer.
void note_thread_leaving(int kernel_id);
// From now on, another process may have all of this one's memory.
void note_memory_shared();

}  // namespace viewsan::rt
