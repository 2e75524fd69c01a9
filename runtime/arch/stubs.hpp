// Stubs: numbered entry points that stand in for functions of any signature. Each passes its number
// and the call's registers to `viewsan_on_stub`.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace viewsan::rt::arch {

inline constexpr std::size_t kStubCount = 32768;
inline constexpr std::size_t kStubSize = 12;  // Even, as a pointer to a member function must be.

struct alignas(16) CallFrame {
  std::array<std::uintptr_t, 6> arguments;  // Those that are integers or pointers.
  std::uintptr_t result;
  std::uintptr_t static_chain;
  std::array<std::uint64_t, 16> vectors;
  const std::uintptr_t* stack_arguments;

  std::uintptr_t return_address() const { return stack_arguments[-1]; }
};

[[gnu::visibility("hidden")]] void first_stub() asm("viewsan_first_stub");

// Calls `function` with the frame's registers and so many words of its stack arguments, and leaves
// the results in the frame.
void forward(CallFrame& frame, std::uintptr_t function,
             std::size_t stack_words) asm("viewsan_forward");

// Defined by the layers above. Returns a function for the stub to jump to with the frame's
// registers, or zero after a `forward`.
std::uintptr_t on_stub(CallFrame& frame, std::uint32_t number) asm("viewsan_on_stub");

// The relocations that leave a symbol's address in a word.
bool is_call_relocation(std::uint32_t type);
bool is_table_relocation(std::uint32_t type);
bool is_variable_relocation(std::uint32_t type);

}  // namespace viewsan::rt::arch
