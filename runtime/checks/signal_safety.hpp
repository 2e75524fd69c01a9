// Calls that are not async-signal-safe, in handlers that may have interrupted anything.
//
// While such a handler runs, every wrapper that POSIX does not list as safe takes a detour to
// `check_signal_safety`.
#pragma once

#include <csignal>
#include <string_view>

#include "threads/call_stack.hpp"

namespace viewsan::rt {

using SignalHandler = void (*)(int, siginfo_t*, void*);

void run_asynchronous_handler(SignalHandler handler, int signal, siginfo_t* info, void* context);

// Reports the call if it is the first unsafe one of such a handler.
void check_signal_safety(std::string_view function, Origin origin);

}  // namespace viewsan::rt
