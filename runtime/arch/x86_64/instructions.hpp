// Single instructions that C++ has no name for.
#pragma once

#include <cstdint>

namespace viewsan::rt::arch {

// Returns the result, or the negated error number.
[[gnu::always_inline]] inline long system_call(long number, const long (&words)[6]) {
  register long fourth asm("r10") = words[3];
  register long fifth asm("r8") = words[4];
  register long sixth asm("r9") = words[5];
  long result = number;
  asm volatile("syscall"
               : "+a"(result)
               : "D"(words[0]), "S"(words[1]), "d"(words[2]), "r"(fourth), "r"(fifth), "r"(sixth)
               : "rcx", "r11", "memory");
  return result;
}

// For each round of a loop that waits for another thread.
inline void spin_pause() { __builtin_ia32_pause(); }

inline std::uintptr_t thread_pointer() {
  return reinterpret_cast<std::uintptr_t>(__builtin_thread_pointer());
}

// A page that is read before it is written faults twice. No other thread may write the byte.
inline void touch_for_writing(std::uint8_t& byte) {
  asm volatile("orb $0, %0" : "+m"(byte) : : "memory");
}

// Faults if an atomic write to the byte would, and changes nothing.
inline void probe_for_writing(std::uintptr_t address) {
  asm volatile("lock orb $0, (%0)" : : "r"(address) : "memory");
}

}  // namespace viewsan::rt::arch
