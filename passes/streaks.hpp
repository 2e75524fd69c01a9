// Lets the misses of an access that creeps through memory add up to one range check, in loops whose
// extent is not known beforehand: scans, merges and filters.
#pragma once

#include <llvm/IR/PassManager.h>

#include "access.hpp"

namespace viewsan::pass {

// The accesses that keep a streak, and where their streaks must have been checked.
struct StreakScope {
  llvm::SmallVector<Access*, 4> accesses;
  llvm::SmallVector<llvm::Instruction*, 4> ends;
};

// Requires that the tests have been chosen.
std::vector<StreakScope> find_streaks(llvm::Function& function,
                                      llvm::FunctionAnalysisManager& analyses, Accesses& accesses);

}  // namespace viewsan::pass
