// Decides whether a finding is shown, shows it, and knows how the run must end.
#pragma once

#include "report/suppressions.hpp"
#include "report/text.hpp"

namespace viewsan::rt {

// Filled before the program's own code runs.
Suppressions& suppressions();

TextStyle text_style();

// Shows the finding, unless it is suppressed, a capture expects it, or one with the same sites was
// shown. Returns whether it counts. Under `halt_on_error` it ends the run, but for a leak.
bool report(const Finding& finding);
// For the finder of leaks, once it has reported them all: heeds `halt_on_error` if any was shown.
void halt_if_asked();

// The two halves of showing a finding, for one that is shown by another process than found it.
struct Rendering {
  std::string text;
  std::string json;
};

Rendering render(const Finding& finding);
void publish(const Rendering& rendering);

Size report_count();
void forget_reports();

// Prints the closing lines, and returns the status with which a run that asked for `status` ends.
int conclude(int status);
// Ends a run that cannot go on after a report.
[[noreturn]] void halt();

// Ends the process by the signal's default action.
[[noreturn]] void die_of(int signal);

}  // namespace viewsan::rt
