// How wrappers are written. A wrapper translates and delegates; `real` is the function that it
// hides.
#pragma once

#include <utility>

#include "checks/caller.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {

struct RealFunction {
  const char* name;
  std::atomic<void*> address = nullptr;

  [[gnu::cold]] void* resolve();
  void* get() {
    void* known = address.load(std::memory_order_relaxed);
    return known != nullptr ? known : resolve();
  }
};

template <class Signature>
struct Real : RealFunction {
  template <class... Arguments>
  VIEWSAN_INLINE auto operator()(Arguments... arguments) {
    return reinterpret_cast<Signature*>(get())(arguments...);
  }
};

// `dlsym` takes the loader's lock, so it is no call to make from a signal handler or a new thread.
void resolve_real_functions();

}  // namespace viewsan::rt

#define VIEWSAN_EXPORT extern "C" [[gnu::visibility("default")]]

#define VIEWSAN_DECLARE_REAL(name, ...)                                                          \
  [[gnu::section("viewsan_reals"), gnu::used]] constinit ::viewsan::rt::Real<__VA_ARGS__> real { \
    {                                                                                            \
      #name                                                                                      \
    }                                                                                            \
  }

// The wrapper has a name of its own in C++, so that it need not repeat the declaration in libc's
// headers, and gets libc's name from the assembler.
#define VIEWSAN_REPLACE(Result, name, ...)                                \
  namespace wrap_##name {                                                 \
    [[gnu::used]] Result wrapper(__VA_ARGS__) asm("viewsan_wrap_" #name); \
  }                                                                       \
  VIEWSAN_ALIAS(name, name);                                              \
  Result wrap_##name::wrapper(__VA_ARGS__)

#define VIEWSAN_WRAP(Result, name, ...)              \
  namespace wrap_##name {                            \
    VIEWSAN_DECLARE_REAL(name, Result(__VA_ARGS__)); \
  }                                                  \
  VIEWSAN_REPLACE(Result, name, __VA_ARGS__)

// Another name for the function that `wrapped` wraps, in the same file.
#define VIEWSAN_ALIAS(name, wrapped) \
  asm(".globl " #name "\n.type " #name ", @function\n.set " #name ", viewsan_wrap_" #wrapped)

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
