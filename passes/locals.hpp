// Carries out a plan for a function's locals: moves some to memory that the runtime lends for as
// long as they are in scope, and pads others.
#pragma once

#include "bounds.hpp"

namespace viewsan::pass {

// The accesses, and the plan's comparisons, follow their objects.
void lay_out_locals(llvm::Function& function, BoundsPlan& plan, Accesses& accesses);

// Tells the runtime where an exception or a jump arrives, having left frames behind.
void note_unwinding(llvm::Function& function);

}  // namespace viewsan::pass
