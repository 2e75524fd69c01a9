// A fault that recurs is described once. A *meeting* is a stack together with the other site, which
// is all that is known of a fault without the costly look at the traces.
#pragma once

#include "report/finding.hpp"
#include "shadow/faults.hpp"
#include "threads/stack_depot.hpp"

namespace viewsan::rt {

// False for a stack and a site that have been looked at before.
bool is_first_meeting(Kind kind, StackId stack, u32 other_site);
void forget_meetings();

// A race may be suppressed for its variable, or for a caller of the earlier access. The meeting
// holds neither, so its next race may be another one, and is looked at too.
bool is_worth_describing(StackId stack, const Conflict& conflict);
// Takes note of whether that is so for this race, which has just been described.
void note_race(StackId stack, const Conflict& conflict, const Finding& race);

}  // namespace viewsan::rt
