// A stub that sets a thread-local flag and jumps on, with every register as it was.
#pragma once

#include <array>
#include <optional>

#include "arch/calls.hpp"

namespace viewsan::rt::arch {

using FlaggingStub = std::array<std::uint8_t, 32>;

// `flag` is the calling thread's own, and has the same offset in every thread.
FlaggingStub make_flagging_stub(const bool& flag, std::uintptr_t target);
// Nothing if `code` is no copy of such a stub.
std::optional<std::uintptr_t> target_of_flagging_stub(Code code);

bool is_jump_slot(std::uint32_t relocation_type);

}  // namespace viewsan::rt::arch
