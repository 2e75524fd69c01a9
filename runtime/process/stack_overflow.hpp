// A stack that overflows inside a section. Nothing can be reported there, and a handler that jumped
// out would leave the runtime's locks held. So the section gets a page to finish on. Its signal is
// deferred, and serves only to take the page back: if the program needs it too, it faults again.
#pragma once

#include <csignal>

namespace viewsan::rt {

// Returns whether the signal is for an overflow, and the interrupted code can now go on.
bool lend_stack_page(const siginfo_t& info, const ucontext_t& context);
// Returns whether the signal is that deferred one.
bool take_back_stack_page(const siginfo_t& info);

}  // namespace viewsan::rt
