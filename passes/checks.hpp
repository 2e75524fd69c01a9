// Emits the checks of plain accesses: an inline hit test, and a call when that misses.
#pragma once

#include "access.hpp"
#include "reruns.hpp"
#include "runtime_calls.hpp"
#include "streaks.hpp"

namespace viewsan::pass {

// Moves the places of its checks into blocks that run only if one of them may miss.
void skip_checks_of(const Rerun& rerun);

void emit_checks(RuntimeState& state, const Accesses& accesses, llvm::ArrayRef<StreakScope> scopes);

}  // namespace viewsan::pass
