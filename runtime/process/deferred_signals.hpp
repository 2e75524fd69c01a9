// A signal that arrives inside a section is sent again, and stays blocked until the section ends.
// So the kernel itself delivers it then, with the stack, mask and context that the program asked
// for.
//
// A real-time signal thereby loses its place to those queued behind it. Until its copy comes round,
// each delivery therefore carries the value of the one before.
#pragma once

#include <csignal>

#include "base/types.hpp"

namespace viewsan::rt {

inline u64 bit_of_signal(int signal) { return u64{1} << (signal - 1); }

void defer_signal(int signal, siginfo_t& info, ucontext_t& context);
// At each delivery that is not deferred.
void restore_signal_order(int signal, siginfo_t& info);

}  // namespace viewsan::rt
