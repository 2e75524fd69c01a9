// A call that runs on another stack. Debuggers and unwinders see through it.
#pragma once

#include <cstdint>

namespace viewsan::rt::arch {

extern "C" void viewsan_call_on_stack(void* argument, void (*function)(void*),
                                      std::uintptr_t stack_top);

}  // namespace viewsan::rt::arch
