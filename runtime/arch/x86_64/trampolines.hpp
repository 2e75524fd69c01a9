// Exported functions that must be written in assembly. They are macros because the functions that
// they call belong to the layers above.
#pragma once

// Defines `name` to call `target(stack_pointer, argument)`. All that the caller holds, in its
// frames or in callee-saved registers, then lies above `stack_pointer`, and none of the runtime's
// frames do.
#define VIEWSAN_WITH_SAVED_REGISTERS(name, target)                               \
  asm(".pushsection .text\n.globl " #name "\n.type " #name ", @function\n" #name \
      ":\n"                                                                      \
      ".cfi_startproc\n"                                                         \
      ".irp saved, %rbx, %rbp, %r12, %r13, %r14, %r15, $0\n"                     \
      "pushq \\saved\n.cfi_adjust_cfa_offset 8\n"                                \
      ".endr\n"                                                                  \
      "movq %rdi, %rsi\nmovq %rsp, %rdi\ncall " #target                          \
      "\n"                                                                       \
      "addq $56, %rsp\n.cfi_adjust_cfa_offset -56\nret\n"                        \
      ".cfi_endproc\n.size " #name ", . - " #name "\n.popsection")

// Defines `vfork` to return `after(before(), result)`, in both processes. The child overwrites the
// stack, so what the parent needs afterwards waits in registers that the kernel preserves.
#define VIEWSAN_DEFINE_VFORK(before, after)                                \
  asm(".pushsection .text\n.globl vfork\n.type vfork, @function\nvfork:\n" \
      "pushq %rax\ncall " #before                                          \
      "\npopq %rdi\n"                                                      \
      "movq %rax, %rdi\npopq %rdx\n"                                       \
      "movl $58, %eax\nsyscall\n"                                          \
      "pushq %rdx\nmovl %eax, %esi\njmp " #after                           \
      "\n"                                                                 \
      ".size vfork, . - vfork\n.popsection")

// Exports `name` for a function of the same file, whose symbol is the string `target`. While the
// thread-local byte `flag` is set, a call first passes `viewsan_on_detour(name, return_address)`.
#define VIEWSAN_EXPORT_WITH_DETOUR(name, target, flag)                          \
  asm(".globl " #name "\n.type " #name ", @function\n.ifdef .Lno_detour_" #name \
      "\n"                                                                      \
      ".set " #name ", " target                                                 \
      "\n.else\n"                                                               \
      ".pushsection .rodata\n1: .asciz \"" #name                                \
      "\"\n.popsection\n"                                                       \
      ".pushsection .text\n.p2align 5\n" #name                                  \
      ":\n.cfi_startproc\n"                                                     \
      "movq " #flag "@gottpoff(%rip), %r11\ncmpb $0, %fs:(%r11)\nje " target    \
      "\n"                                                                      \
      "leaq 1b(%rip), %r11\ncall viewsan_detour\njmp " target                   \
      "\n"                                                                      \
      ".cfi_endproc\n.size " #name ", . - " #name "\n.popsection\n.endif")

// In the rest of the file, the functions in this comma-separated string are exported directly.
#define VIEWSAN_NEVER_DETOUR(names) asm(".irp name, " names "\n.set .Lno_detour_\\name, 1\n.endr")
