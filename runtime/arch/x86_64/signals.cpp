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

// Loads the registers of a context, but for the two that a system call overwrites.
asm(R"(.pushsection .text
viewsan_load_registers:
  movq %rdi, %r11
  movl %edx, %eax
  shrq $32, %rdx
  xrstor64 (%rsi)
  pushq 17*8(%r11)
  popfq
  movq 0*8(%r11), %r8
  movq 1*8(%r11), %r9
  movq 2*8(%r11), %r10
  movq 4*8(%r11), %r12
  movq 5*8(%r11), %r13
  movq 6*8(%r11), %r14
  movq 7*8(%r11), %r15
  movq 8*8(%r11), %rdi
  movq 9*8(%r11), %rsi
  movq 10*8(%r11), %rbp
  movq 11*8(%r11), %rbx
  movq 12*8(%r11), %rdx
  movq 13*8(%r11), %rax
  movq 16*8(%r11), %rcx
  movq 15*8(%r11), %rsp
  jmpq *%rcx
.popsection)");
extern "C" [[noreturn]] void viewsan_load_registers(const greg_t* general, const void* vectors,
                                                    std::uint64_t features);

namespace viewsan::rt::arch {
namespace {

constexpr std::uint8_t kSystemCall[] = {0x0F, 0x05};

// The kernel describes the saved vector registers in the reserved words of their state.
struct ExtendedState {
  std::uint32_t magic;
  std::uint32_t size;
  std::uint64_t features;
};

const ExtendedState* extended_state(const ucontext_t& context) {
  constexpr std::uint32_t kMagic = 0x46505853;
  const auto* state = context.uc_mcontext.fpregs;
  if (state == nullptr) return nullptr;
  const auto* extended = reinterpret_cast<const ExtendedState*>(state->__glibc_reserved1 + 12);
  return extended->magic == kMagic ? extended : nullptr;
}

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
  const auto* code = reinterpret_cast<const std::uint8_t*>(program_counter(context));
  if (context.uc_mcontext.gregs[REG_RAX] == -EINTR) code -= sizeof kSystemCall;
  return code[0] == kSystemCall[0] && code[1] == kSystemCall[1];
}

void interrupt_system_call(ucontext_t& context) {
  if (system_call_result(context) == -EINTR) return;
  system_call_result(context) = -EINTR;
  context.uc_mcontext.gregs[REG_RIP] += sizeof kSystemCall;
}

std::array<std::uint64_t, 6> system_call_arguments(const ucontext_t& context) {
  const auto word = [&](int index) -> std::uint64_t { return context.uc_mcontext.gregs[index]; };
  return {word(REG_RDI), word(REG_RSI), word(REG_RDX), word(REG_R10), word(REG_R8), word(REG_R9)};
}

greg_t& system_call_result(ucontext_t& context) { return context.uc_mcontext.gregs[REG_RAX]; }

void repeat_system_call(ucontext_t& context, long number) {
  context.uc_mcontext.gregs[REG_RAX] = number;
  context.uc_mcontext.gregs[REG_RIP] -= sizeof kSystemCall;
}

void continue_system_call(ucontext_t& context) {
  constexpr unsigned kDisarmedUntilReturn = 1U << 31;  // SS_AUTODISARM, which glibc does not name.
  const ExtendedState* extended = extended_state(context);
  if (extended == nullptr || (context.uc_stack.ss_flags & kDisarmedUntilReturn) != 0) return;
  repeat_system_call(context, SYS_restart_syscall);
  system_call(SYS_rt_sigprocmask,
              {SIG_SETMASK, reinterpret_cast<long>(&context.uc_sigmask), 0, sizeof(std::uint64_t)});
  viewsan_load_registers(context.uc_mcontext.gregs, context.uc_mcontext.fpregs, extended->features);
}

std::span<const greg_t> general_registers(const ucontext_t& context) {
  return {context.uc_mcontext.gregs, REG_RIP};
}

std::span<const std::byte> vector_registers(const ucontext_t& context) {
  const auto* state = context.uc_mcontext.fpregs;
  if (state == nullptr) return {};
  const ExtendedState* extended = extended_state(context);
  return {reinterpret_cast<const std::byte*>(state),
          extended != nullptr ? extended->size : sizeof *state};
}

std::span<const std::byte> red_zone(const ucontext_t& context) {
  constexpr std::size_t kSize = 128;
  return {reinterpret_cast<const std::byte*>(stack_pointer(context) - kSize), kSize};
}

}  // namespace viewsan::rt::arch
