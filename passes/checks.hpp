// Emits the checks of plain accesses: an inline hit test, and a call when that misses.
#pragma once

#include "access.hpp"
#include "runtime_calls.hpp"
#include "streaks.hpp"

namespace viewsan::pass {

void emit_checks(RuntimeState& state, const Accesses& accesses, llvm::ArrayRef<StreakScope> scopes);

}  // namespace viewsan::pass
