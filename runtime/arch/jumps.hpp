// What follows `setjmp` and a function's return address takes more than C++ can say.
#pragma once

#include <cstdint>

// Defines `name(buffer, mask)` to jump to the function that `before(buffer)` returns, with its
// caller's frame and with `second`, an operand of the assembler, for `mask`.
#define VIEWSAN_DEFINE_SETJMP(name, second, before)                                    \
  asm(".pushsection .text\n.globl " #name "\n.type " #name ", @function\n" #name       \
      ":\n.cfi_startproc\n"                                                            \
      "movl " second                                                                   \
      ", %esi\n"                                                                       \
      ".irp saved, %rdi, %rsi, %rsi\npushq \\saved\n.cfi_adjust_cfa_offset 8\n.endr\n" \
      "call " #before                                                                  \
      "\n"                                                                             \
      ".irp saved, %rsi, %rsi, %rdi\npopq \\saved\n.cfi_adjust_cfa_offset -8\n.endr\n" \
      "jmp *%rax\n"                                                                    \
      ".cfi_endproc\n.size " #name ", . - " #name "\n.popsection")
#define VIEWSAN_MASK_AS_GIVEN "%esi"
#define VIEWSAN_MASK_SAVED "$1"
#define VIEWSAN_MASK_UNSAVED "$0"

namespace viewsan::rt::arch {

// Where the function that this is inlined into has its return address.
[[gnu::always_inline]] inline const std::uintptr_t* return_slot() {
  return static_cast<const std::uintptr_t*>(__builtin_frame_address(0)) + 1;
}

}  // namespace viewsan::rt::arch
