// Threads that are still there when the exit handlers have run.
#pragma once

namespace viewsan::rt {

// Gives each the time to end a short sleep and to block again, so that a race with the handlers
// shows. A thread that waits for anything else, or sleeps for `exit_wait_ms` or more, gets none.
void let_stragglers_run();

}  // namespace viewsan::rt
