// The system call in which another thread sleeps. A signal handler makes many such calls fail with
// EINTR whatever its flags, and the kernel does not tell the handler which call it was. So the
// sender looks it up beforehand, and the handler can then take the call up again.
#pragma once

#include <ucontext.h>

#include <array>
#include <optional>

#include "base/types.hpp"

namespace viewsan::rt {

struct BlockedCall {
  long number = 0;
  std::array<u64, 6> arguments{};
  Address stack_pointer = 0;
  Address program_counter = 0;

  bool operator==(const BlockedCall&) const = default;

  // A thread that is runnable may be on its way into a call or out of one. So this waits until it
  // sleeps or has computed for a while, but not past the deadline. Nothing is found without /proc.
  static std::optional<BlockedCall> of(int kernel_id, u64 deadline_ms);

  // The last act of a handler that blocks all signals. If it made this call fail, the call goes on
  // instead, and this may not return.
  void resume(ucontext_t& context) const;
};

}  // namespace viewsan::rt
