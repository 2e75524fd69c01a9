// Start-up has two stages. The first, `attach_thread`, may come from another library's constructor,
// and brings up memory and the main thread. The second reads the options.
#pragma once

namespace viewsan::rt {

// Runs once, before any instrumented constructor. A bad option or suppression ends the run.
void configure();

}  // namespace viewsan::rt
