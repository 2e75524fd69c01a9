// Signals. The kernel runs the runtime's handler in place of the program's. That one lets a signal
// wait while the thread is inside a section, and otherwise passes it on at once.
#pragma once

#include <csignal>

namespace viewsan::rt {

// `sigaction` as the program sees it.
int change_signal_action(int signal, const struct sigaction* action, struct sigaction* old);

// Before the program sends a signal, and after it has taken one with `sigwait`.
void signal_sending(int signal);
void signal_accepted(int signal);

// Reports the fatal signals that the program leaves to their default action.
void catch_crashes();

}  // namespace viewsan::rt
