// Signals. The kernel runs the runtime's handler in place of the program's. That one lets a signal
// wait while the thread is inside a section, and otherwise passes it on at once.
#pragma once

#include <atomic>
#include <csignal>

#include "base/types.hpp"

namespace viewsan::rt {

// `sigaction` as the program sees it.
int change_signal_action(int signal, const struct sigaction* action, struct sigaction* old);

// Before the program sends a signal, and after it has taken one with `sigwait`.
void signal_sending(int signal);
void signal_accepted(int signal);

// Reports the fatal signals that the program leaves to their default action.
void catch_crashes();

extern VIEWSAN_LOCAL constinit std::atomic<bool> has_fault_handler;
// Whether it has ever set a handler for faults of memory accesses.
inline bool program_handles_faults() { return has_fault_handler.load(std::memory_order_relaxed); }

}  // namespace viewsan::rt
