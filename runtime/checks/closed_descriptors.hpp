// Calls on a descriptor that is closed. A second close is only suspected until it is clear that it
// is no part of a sweep, in which a program closes every number that it might have.
#pragma once

#include "resources/descriptor_table.hpp"

namespace viewsan::rt {

// For every `close`, with the entry as it was before.
void note_close(int descriptor, const Descriptor& entry, const Acquisition& call);
void report_suspected_closes();
void forget_suspected_closes();

void report_use_after_close(int descriptor, const Descriptor& entry, const Acquisition& call);
void report_unordered_reuse(int descriptor, const Descriptor& entry, const Acquisition& call);
// Adds the step that opened the descriptor, if the program did.
void add_opening(Finding& finding, const Descriptor& entry);

}  // namespace viewsan::rt
