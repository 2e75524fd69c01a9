// Clears stack slots as they come to life. The leak scan reads whole frames, and a pointer left
// behind by a dead frame would hide a leak.
#pragma once

namespace llvm {
class Function;
}

namespace viewsan::pass {

// Moves the fixed-size slots to the top of the entry block, where splitting it cannot make them
// dynamic.
void gather_static_slots(llvm::Function& function);

void clear_stack_slots(llvm::Function& function);

}  // namespace viewsan::pass
