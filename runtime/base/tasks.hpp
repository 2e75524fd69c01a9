// The threads of this process as the kernel sees them, through /proc.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "base/types.hpp"

namespace viewsan::rt {

// Empty when they cannot be listed.
std::vector<int> task_ids();

struct TaskStatus {
  char state;           // As `ps` shows it.
  u64 handled_signals;  // Those that have a handler, and that the thread does not block.
  u64 sleeps;           // How often it has given up the processor.

  bool is_asleep() const { return state == 'S'; }
  bool has_ended() const { return state == 'Z' || state == 'X'; }
};

// Nothing for a thread that is gone.
std::optional<TaskStatus> task_status(int kernel_id);

struct SystemCall {
  long number;
  std::array<u64, 4> arguments;
};

// The call in which the thread is blocked.
std::optional<SystemCall> blocked_call(int kernel_id);

// The mappings that another process may have as well.
std::optional<std::vector<Range>> shared_mappings();

}  // namespace viewsan::rt
