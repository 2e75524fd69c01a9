// Makes the process one of those that `viewsan provoke` runs.
#pragma once

namespace viewsan::rt::provoke {

// Sets `provoke_hook` if the environment names a board. For start-up, inside a section.
void start_if_asked();

}  // namespace viewsan::rt::provoke
