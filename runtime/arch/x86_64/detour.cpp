// The shared part of `VIEWSAN_EXPORT_WITH_DETOUR`. It gets the name in %r11, and keeps every
// register that can carry an argument.
asm(R"(
.pushsection .text
.globl viewsan_detour
.hidden viewsan_detour
.type viewsan_detour, @function
viewsan_detour:
.cfi_startproc
  pushq %rbp
.cfi_def_cfa_offset 16
.cfi_offset %rbp, -16
  movq %rsp, %rbp
.cfi_def_cfa_register %rbp
.irp saved, %rdi, %rsi, %rdx, %rcx, %r8, %r9, %rax
  pushq \saved
.endr
  subq $128, %rsp
  andq $-16, %rsp
.irp n, 0, 1, 2, 3, 4, 5, 6, 7
  movaps %xmm\n, 16 * \n(%rsp)
.endr
  movq %r11, %rdi
  movq 16(%rbp), %rsi
  call viewsan_on_detour
.irp n, 0, 1, 2, 3, 4, 5, 6, 7
  movaps 16 * \n(%rsp), %xmm\n
.endr
  leaq -56(%rbp), %rsp
.irp saved, %rax, %r9, %r8, %rcx, %rdx, %rsi, %rdi, %rbp
  popq \saved
.endr
.cfi_def_cfa %rsp, 8
  ret
.cfi_endproc
.size viewsan_detour, . - viewsan_detour
.popsection
)");
