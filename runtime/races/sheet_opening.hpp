// When a thread opens a sheet, and for which granules.
#pragma once

#include "threads/thread.hpp"

namespace viewsan::rt {

// Says that the thread's read of `piece` met other readers. No line may be locked.
void ask_for_sheet(Thread& thread, Range piece);
// Opens a sheet at once if others have theirs open for the piece, and this one has no other use.
void follow_other_sheets(Thread& thread, Range piece);

}  // namespace viewsan::rt
