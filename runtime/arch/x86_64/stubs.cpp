#include "arch/stubs.hpp"

#include <elf.h>

asm(R"(
.macro viewsan_load_frame frame
  movq 0(\frame), %rdi
  movq 8(\frame), %rsi
  movq 16(\frame), %rdx
  movq 24(\frame), %rcx
  movq 32(\frame), %r8
  movq 40(\frame), %r9
  movq 48(\frame), %rax
  movq 56(\frame), %r10
.irp n, 0, 1, 2, 3, 4, 5, 6, 7
  movaps 64 + 16 * \n(\frame), %xmm\n
.endr
.endm

.pushsection .text
.p2align 4
.type viewsan_enter_stub, @function
viewsan_enter_stub:
.cfi_startproc
  pushq %rbp
.cfi_def_cfa_offset 16
.cfi_offset %rbp, -16
  movq %rsp, %rbp
.cfi_def_cfa_register %rbp
  subq $208, %rsp
  andq $-16, %rsp
  movq %rdi, 0(%rsp)
  movq %rsi, 8(%rsp)
  movq %rdx, 16(%rsp)
  movq %rcx, 24(%rsp)
  movq %r8, 32(%rsp)
  movq %r9, 40(%rsp)
  movq %rax, 48(%rsp)
  movq %r10, 56(%rsp)
.irp n, 0, 1, 2, 3, 4, 5, 6, 7
  movaps %xmm\n, 64 + 16 * \n(%rsp)
.endr
  leaq 16(%rbp), %rax
  movq %rax, 192(%rsp)
  movq %rsp, %rdi
  movl %r11d, %esi
  call viewsan_on_stub
  movq %rax, %r11
  viewsan_load_frame %rsp
  leave
.cfi_def_cfa %rsp, 8
.cfi_restore %rbp
  testq %r11, %r11
  jz 1f
  jmp *%r11
1:
  ret
.cfi_endproc
.size viewsan_enter_stub, . - viewsan_enter_stub

.globl viewsan_forward
.hidden viewsan_forward
.type viewsan_forward, @function
viewsan_forward:
.cfi_startproc
  pushq %rbp
.cfi_def_cfa_offset 16
.cfi_offset %rbp, -16
  movq %rsp, %rbp
.cfi_def_cfa_register %rbp
  pushq %rbx
.cfi_offset %rbx, -24
  movq %rdi, %rbx
  movq %rsi, %r11
  leaq (, %rdx, 8), %rax
  subq %rax, %rsp
  andq $-64, %rsp
  movq 192(%rbx), %rsi
  jmp 2f
1:
  movq (%rsi, %rdx, 8), %rax
  movq %rax, (%rsp, %rdx, 8)
2:
  decq %rdx
  jns 1b
  viewsan_load_frame %rbx
  call *%r11
  movq %rax, 48(%rbx)
  movq %rdx, 16(%rbx)
  movaps %xmm0, 64(%rbx)
  movaps %xmm1, 80(%rbx)
  movq -8(%rbp), %rbx
  leave
.cfi_def_cfa %rsp, 8
  ret
.cfi_endproc
.size viewsan_forward, . - viewsan_forward

.p2align 4
.globl viewsan_first_stub
.hidden viewsan_first_stub
.type viewsan_first_stub, @function
viewsan_first_stub:
.cfi_startproc
.set .Lnumber, 0
.rept 32768
  movl $.Lnumber, %r11d
  .byte 0xE9
  .long viewsan_enter_stub - . - 4
  int3
.set .Lnumber, .Lnumber + 1
.endr
.cfi_endproc
.size viewsan_first_stub, . - viewsan_first_stub
.popsection
)");

namespace viewsan::rt::arch {

static_assert(sizeof(CallFrame) == 208 && offsetof(CallFrame, vectors) == 64 &&
              offsetof(CallFrame, stack_arguments) == 192 && kStubCount == 32768);

bool is_call_relocation(std::uint32_t type) { return type == R_X86_64_JUMP_SLOT; }
bool is_table_relocation(std::uint32_t type) { return type == R_X86_64_GLOB_DAT; }
bool is_variable_relocation(std::uint32_t type) { return type == R_X86_64_64; }

}  // namespace viewsan::rt::arch
