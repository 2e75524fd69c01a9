// Guesses whether an address moves by so little that its accesses leave no gaps. A wrong guess
// costs only time, since the runtime looks at the addresses themselves.
#pragma once

#include <cstdint>

namespace llvm {
class Loop;
class SCEV;
class ScalarEvolution;
}  // namespace llvm

namespace viewsan::pass {

bool creeps(const llvm::Loop& loop, llvm::ScalarEvolution& evolution, const llvm::SCEV* address,
            std::uint64_t access_size);

}  // namespace viewsan::pass
