#include "arch/other_stack.hpp"

asm(R"(.pushsection .text
.globl viewsan_call_on_stack
.hidden viewsan_call_on_stack
.type viewsan_call_on_stack, @function
viewsan_call_on_stack:
  .cfi_startproc
  .cfi_signal_frame  # Or gdb takes a caller on a lower stack for corruption, and stops.
  pushq %rbp
  .cfi_adjust_cfa_offset 8
  .cfi_offset %rbp, -16
  movq %rsp, %rbp
  .cfi_def_cfa_register %rbp
  movq %rdx, %rsp
  callq *%rsi
  leave
  .cfi_def_cfa %rsp, 8
  ret
  .cfi_endproc
.size viewsan_call_on_stack, . - viewsan_call_on_stack
.popsection)");
