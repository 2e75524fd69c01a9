// The back end would turn long block copies into calls of the C library, whose wrappers could take
// them for calls that still need their checks.
#pragma once

namespace llvm {
class Function;
}

namespace viewsan::pass {

// Makes those calls, to functions that check nothing.
void call_for_long_copies(llvm::Function& function);

}  // namespace viewsan::pass
