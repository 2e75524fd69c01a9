// Makes failures repeatable, and repeats them.
#pragma once

#include "explore/schedule/execution.hpp"
#include "explore/sessions/token.hpp"

namespace viewsan::rt::explore {

Token token_of(const Record& record, const Limits& limits, u32 subject);
// The finding of the execution that is failing, with its schedule and token, unless it has them.
Finding with_schedule(Finding finding, u32 subject);
// The token itself, or if it is too long for a command line, `@` and a new file that holds it.
std::string handy_form_of(std::string token);
void print_replay_line(std::string_view token);

// Takes either form. Ends the run when the token is damaged or is another executable's.
Token accept_token(std::string_view text);
void adopt_options(const Token& token);
Limits limits_of(const Token& token);
bool matches(const Record& record, const Token& token);
// Says how the execution differed from the token's, and why that may be.
std::string describe_divergence(const Record& record, const Token& token);

}  // namespace viewsan::rt::explore

// A place for a debugger's breakpoint. A replay calls it on the thread that fails.
extern "C" [[gnu::visibility("default")]] void viewsan_on_failure();
