// The inline test of shadow memory that spares a repeated access its call.
#pragma once

#include "access.hpp"
#include "runtime_calls.hpp"

namespace viewsan::pass {

// Returns the end of a new block that runs when the access misses. Its size must be constant.
llvm::Instruction* emit_hit_test(RuntimeState& state, const Access& access);

}  // namespace viewsan::pass
