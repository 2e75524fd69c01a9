// What a program, or a tool around it, has asked to be told of the other sanitizers' reports.
#pragma once

#include "report/finding.hpp"

namespace viewsan::rt {

void run_start_hook();
// Returns whether the run has failed, on which the program may have the last word.
bool run_end_hook(bool has_failed);

void set_report_callback(void (*callback)(const char* text));
// After a report has been shown, and with no lock held.
void run_report_hooks(const std::string& text);

// libFuzzer saves its input in this one.
void set_death_callback(void (*callback)());
// For a run that a report cuts short. Only the first call does anything.
void run_death_callback();

// `ctest -T memcheck` counts defects by the other sanitizers' wording. This is such a line when the
// log is CTest's, and otherwise empty.
std::string line_for_ctest(const Finding& finding);

// Zero unless UBSan's runtime is in the process. It defines some of the hooks itself.
Address address_in_ubsan();

}  // namespace viewsan::rt
