// What differs between processors and must be inline. Each processor's folder defines these names,
// and implements the other headers of this folder. The layer lies below `base`, so it has only the
// standard types.
#pragma once

#if defined(__x86_64__)
#include "arch/x86_64/instructions.hpp"
#include "arch/x86_64/platform.hpp"
#include "arch/x86_64/trampolines.hpp"
#include "arch/x86_64/vectors.hpp"
#else
#error "ViewSanitizer's runtime has no folder under arch/ for this processor"
#endif
