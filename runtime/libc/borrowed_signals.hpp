// glibc keeps two signals for itself, and lets no program block them or wait for them. The runtime
// borrows them, and tells its own from glibc's by the code that they are sent with.
#pragma once

#include <csignal>

#include "base/types.hpp"

namespace viewsan::rt {

enum class LibcSignal : u8 { cancellation = 32, credentials = 33 };

using BorrowedHandler = void (*)(void* value, ucontext_t& context);

// The one for credentials runs on the signal stack with all signals blocked. The one for
// cancellation runs as glibc's does, so that it can unwind the thread.
void borrow_signal(LibcSignal signal, BorrowedHandler handler);
bool send_borrowed_signal(LibcSignal signal, int kernel_id, void* value);

}  // namespace viewsan::rt
