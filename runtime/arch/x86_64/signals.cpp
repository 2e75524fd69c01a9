#include "arch/signals.hpp"

#include <sys/syscall.h>

#include <cerrno>

#include "arch/cpu.hpp"

// The kernel wants the address of code that returns from a handler. Unwinders know these bytes.
asm(".pushsection .text\n"
    "nop\n"
    "viewsan_return_from_signal: movq $15, %rax\n"
    "syscall\n"
    ".popsection");
extern "C" void viewsan_return_from_signal();

namespace viewsan::rt::arch {
namespace {

struct KernelAction {
  SignalHandler handler;
  unsigned long flags;
  void (*restorer)();
  std::uint64_t mask;
};

void exchange_action(int signal, const KernelAction* action, KernelAction* old) {
  system_call(SYS_rt_sigaction, {signal, reinterpret_cast<long>(action),
                                 reinterpret_cast<long>(old), sizeof action->mask});
}

}  // namespace

SignalHandler signal_handler(int signal) {
  KernelAction action{};
  exchange_action(signal, nullptr, &action);
  return action.handler;
}

void set_signal_handler(int signal, SignalHandler handler, unsigned long flags,
                        std::uint64_t mask) {
  constexpr unsigned long kHasRestorer = 0x04000000;
  const KernelAction action{handler, flags | kHasRestorer, viewsan_return_from_signal, mask};
  exchange_action(signal, &action, nullptr);
}

std::uintptr_t program_counter(const ucontext_t& context) {
  return context.uc_mcontext.gregs[REG_RIP];
}

std::uintptr_t stack_pointer(const ucontext_t& context) {
  return context.uc_mcontext.gregs[REG_RSP];
}

// The kernel has either stepped back to restart the call, or made it fail.
bool is_in_system_call(const ucontext_t& context) {
  constexpr std::uint8_t kInstruction[] = {0x0F, 0x05};
  const auto* code = reinterpret_cast<const std::uint8_t*>(program_counter(context));
  if (context.uc_mcontext.gregs[REG_RAX] == -EINTR) code -= sizeof kInstruction;
  return code[0] == kInstruction[0] && code[1] == kInstruction[1];
}

std::span<const greg_t> general_registers(const ucontext_t& context) {
  return {context.uc_mcontext.gregs, REG_RIP};
}

// The kernel notes the size of the saved vector registers in the state's reserved words.
std::span<const std::byte> vector_registers(const ucontext_t& context) {
  constexpr std::uint32_t kExtendedMagic = 0x46505853;
  const auto* state = context.uc_mcontext.fpregs;
  if (state == nullptr) return {};
  const std::uint32_t* reserved = state->__glibc_reserved1 + 12;
  return {reinterpret_cast<const std::byte*>(state),
          reserved[0] == kExtendedMagic ? reserved[1] : sizeof *state};
}

std::span<const std::byte> red_zone(const ucontext_t& context) {
  constexpr std::size_t kSize = 128;
  return {reinterpret_cast<const std::byte*>(stack_pointer(context) - kSize), kSize};
}

}  // namespace viewsan::rt::arch
