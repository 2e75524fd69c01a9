// Puts stubs between the program and the prebuilt libraries that it has loaded.
//
// The runtime exports none of their names, so linking goes as it would without it. Once a library
// is loaded, its symbol table is made to name the stubs, and so are the words in which the loader
// has already left the functions' addresses.
#pragma once

#include "base/types.hpp"

namespace viewsan::rt::libraries {

// The module that holds `code` is about to run its constructors, perhaps before the runtime's.
void prepare_module(Address code);

// Both are called inside a section: the first once the options are known, the second whenever
// modules may have come or gone.
void start();
void bind_new_modules();

}  // namespace viewsan::rt::libraries
