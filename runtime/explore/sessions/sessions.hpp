// The ways in which an exploration starts.
#pragma once

#include "explore/sessions/token.hpp"

namespace viewsan::rt::explore {

// Whether the `viewsan` command has started this program.
bool is_commanded();
// Before the program's own code runs. Under `viewsan explore` it returns once in each execution.
void obey_command();
// The token that `viewsan replay` gave, when it is for a call of `viewsan::explore`.
const std::optional<Token>& token_for_function();

struct FunctionRequest {
  void (*body)(void*);
  void* argument;
  Plan plan;
  std::string_view token;
  bool is_quiet;
  u64 milliseconds;  // Zero is no limit.
};

struct FunctionResult {
  u64 executions = 0;
  u64 cut = 0;
  bool is_complete = false;
  std::string failure;
  std::string token;
};

// The result lasts until the next call.
const FunctionResult& explore_function(const FunctionRequest& request);
// Outside an exploration these do nothing.
void run_alone(bool begins);
void fail_expectation(std::string_view message);

}  // namespace viewsan::rt::explore
