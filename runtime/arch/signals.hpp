// The kernel's side of a signal: how a handler is installed, and the registers that it is given.
#pragma once

#include <array>
#include <csignal>
#include <cstddef>
#include <cstdint>
#include <span>

namespace viewsan::rt::arch {

using SignalHandler = void (*)(int, siginfo_t*, void*);

// These two pass the C library, which refuses the signals that it keeps for itself.
SignalHandler signal_handler(int signal);
void set_signal_handler(int signal, SignalHandler handler, unsigned long flags, std::uint64_t mask);

std::uintptr_t program_counter(const ucontext_t& context);
std::uintptr_t stack_pointer(const ucontext_t& context);
bool is_in_system_call(const ucontext_t& context);
// Makes that call fail with EINTR, where it would be made again.
void interrupt_system_call(ucontext_t& context);

// For a context that was interrupted just after a system call.
std::array<std::uint64_t, 6> system_call_arguments(const ucontext_t& context);
greg_t& system_call_result(ucontext_t& context);
// The call is made again when the handler returns.
void repeat_system_call(ucontext_t& context, long number);
// Leaves the handler for `restart_syscall`. A return from it would make the kernel forget what is
// left of the call. Where that cannot be avoided, this returns.
void continue_system_call(ucontext_t& context);

// Where the interrupted code may hold pointers, apart from its frames.
std::span<const greg_t> general_registers(const ucontext_t& context);
std::span<const std::byte> vector_registers(const ucontext_t& context);
// What a function may use below its stack pointer.
std::span<const std::byte> red_zone(const ucontext_t& context);

}  // namespace viewsan::rt::arch
