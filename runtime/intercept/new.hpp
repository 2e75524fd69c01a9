#pragma once

namespace viewsan::rt {

// What `new` does when there is no memory, before it tries again.
void run_new_handler_or_throw();

}  // namespace viewsan::rt
