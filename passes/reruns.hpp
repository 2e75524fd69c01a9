// A loop that was unrolled by hand sweeps its range from many lines, so no one check can stand for
// them in a report. Such a kernel mostly goes over its data again and again. One question before
// the loop, whether all of its tests would hit, then lets it skip them.
#pragma once

#include <llvm/IR/PassManager.h>

#include "quiet_loop.hpp"

namespace viewsan::pass {

struct Rerun {
  Access whole;  // before the loop
  AccessList accesses;
};

std::vector<Rerun> find_reruns(llvm::Function& function, llvm::FunctionAnalysisManager& analyses,
                               Accesses& accesses);

}  // namespace viewsan::pass
