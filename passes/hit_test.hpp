// The inline test of shadow memory that spares a repeated access its call.
#pragma once

#include "access.hpp"
#include "runtime_calls.hpp"

namespace viewsan::pass {

// Returns a word that is zero when the access hits. Its size must be constant.
llvm::Value* emit_hit_test(RuntimeState& state, const Access& access);

}  // namespace viewsan::pass
