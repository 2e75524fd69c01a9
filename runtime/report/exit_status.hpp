// Which `exitcode` speaks for a run: each of the other sanitizers has its own.
#pragma once

#include "report/finding.hpp"

namespace viewsan::rt {

void note_shown(Kind kind);
void forget_shown();
// For a run with reports. Zero when none of them should fail it.
int status_after_reports();

}  // namespace viewsan::rt
