#include "arch/context.hpp"

#include <asm/hwcap2.h>
#include <asm/prctl.h>
#include <sys/auxv.h>
#include <sys/syscall.h>

#include "arch/cpu.hpp"

asm(R"(.pushsection .text
.hidden viewsan_swap_stacks
.type viewsan_swap_stacks, @function
viewsan_swap_stacks:
  .irp saved, %rbp, %rbx, %r12, %r13, %r14, %r15, %rax
  pushq \saved
  .endr
  stmxcsr (%rsp)
  fnstcw 4(%rsp)
  movq %rsp, (%rdi)
  movq %rsi, %rsp
  ldmxcsr (%rsp)
  fldcw 4(%rsp)
  .irp saved, %rax, %r15, %r14, %r13, %r12, %rbx, %rbp
  popq \saved
  .endr
  ret
.size viewsan_swap_stacks, . - viewsan_swap_stacks

.hidden viewsan_enter_context
.type viewsan_enter_context, @function
viewsan_enter_context:
  .cfi_startproc
  .cfi_undefined %rip
  callq *%rbx
  ud2
  .cfi_endproc
.size viewsan_enter_context, . - viewsan_enter_context

# The frame's address is **%rbx + 64, just above what viewsan_swap_stacks saved. Only the frame of
# a signal may lead a debugger to another stack.
.hidden viewsan_sleep_showing
.type viewsan_sleep_showing, @function
viewsan_sleep_showing:
  .cfi_startproc
  .cfi_signal_frame
  movq %rdi, %rbx
  .cfi_escape 0x0f, 6, 0x73, 0, 0x06, 0x06, 0x23, 64
  .cfi_offset %rbp, -16
  .cfi_offset %rbx, -24
  .cfi_offset %r12, -32
  .cfi_offset %r13, -40
  .cfi_offset %r14, -48
  .cfi_offset %r15, -56
1:
  movl $34, %eax # pause
  syscall
  jmp 1b
  .cfi_endproc
.size viewsan_sleep_showing, . - viewsan_sleep_showing
.popsection)");

extern "C" void viewsan_swap_stacks(std::uintptr_t* from, std::uintptr_t to);
extern "C" void viewsan_enter_context();
extern "C" [[noreturn]] void viewsan_sleep_showing(const void* shown);

namespace viewsan::rt::arch {
namespace {

// What `viewsan_swap_stacks` pops.
struct SavedFrame {
  std::uint32_t vector_control;
  std::uint16_t float_control;
  std::uint64_t r15_to_r12[4];
  void (*rbx)();
  std::uint64_t rbp;
  void (*return_address)();
};

constinit bool can_write_thread_pointer = false;

}  // namespace

// A thread starts with the floating-point modes of the one that creates it.
Context make_context(std::uintptr_t stack_top, std::uintptr_t thread_pointer, void (*entry)()) {
  can_write_thread_pointer = (getauxval(AT_HWCAP2) & HWCAP2_FSGSBASE) != 0;
  auto* frame = reinterpret_cast<SavedFrame*>((stack_top / 16 * 16) - sizeof(SavedFrame));
  *frame = {__builtin_ia32_stmxcsr(), 0, {}, entry, 0, viewsan_enter_context};
  asm("fnstcw %0" : "=m"(frame->float_control));
  return {reinterpret_cast<std::uintptr_t>(frame), thread_pointer};
}

void sleep_showing(const Context* const& shown) { viewsan_sleep_showing(&shown); }

const Context& no_context() {
  static constexpr SavedFrame kEnd{0, 0, {}, nullptr, 0, viewsan_enter_context};
  static const Context context{reinterpret_cast<std::uintptr_t>(&kEnd)};
  return context;
}

[[gnu::noinline]] void switch_context(Context& from, const Context& to) {
  if (can_write_thread_pointer) {
    asm volatile("wrfsbase %0" : : "r"(to.thread_pointer) : "memory");
  } else {
    system_call(SYS_arch_prctl, {ARCH_SET_FS, static_cast<long>(to.thread_pointer)});
  }
  viewsan_swap_stacks(&from.stack_pointer, to.stack_pointer);
}

}  // namespace viewsan::rt::arch
