// Recognises, in a copy of machine code, the calls that go through a module's global offset table.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>

namespace viewsan::rt::arch {

using Code = std::span<const std::uint8_t>;

// No instruction or stub that these functions look for is longer.
inline constexpr std::size_t kLongestPattern = 11;

struct Call {
  std::uintptr_t target;
  bool is_through_slot;  // Then `target` is where the callee's address is kept.
  std::uintptr_t return_address;
};

// Reads the start of `code`, which lay at `address`. It may not be the start of an instruction, so
// the result counts only once its target has been checked.
std::optional<Call> call_at(Code code, std::uintptr_t address);
// The slot that a stub of the procedure linkage table jumps through.
std::optional<std::uintptr_t> slot_of_stub(Code code, std::uintptr_t address);

// Visits whatever the code may refer to by a displacement, other than to call or jump through it.
// It does not know where instructions begin, so some of the addresses mean nothing.
void for_each_operand(Code code, const std::function<void(std::uintptr_t)>& visit);

// The pass takes a call's code address with one instruction, the *mark*, shortly before the call.
bool ends_with_mark(Code code);

}  // namespace viewsan::rt::arch
