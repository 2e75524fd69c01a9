// For an exploration, which has to know of all calls into prebuilt libraries, and not only of those
// that order threads. The C and C++ libraries are left out: their ways are known.
#pragma once

namespace viewsan::rt::libraries {

// Covers the modules that are loaded now. It is called inside a section.
void put_stubs_on_every_call();

}  // namespace viewsan::rt::libraries
