// What takes the assembler, but is the same on every processor.
#pragma once

// After the declaration of a function: the name that it has for the linker.
#define VIEWSAN_SYMBOL(text) asm(text)

namespace viewsan::rt::arch {

// The compiler keeps this call, and whatever it takes to work out the pointer.
[[gnu::always_inline]] inline void keep(const void* pointer = nullptr) {
  asm volatile("" : : "r"(pointer));
}

}  // namespace viewsan::rt::arch
