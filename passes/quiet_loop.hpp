// A loop without barriers or volatile accesses, and the bytes that its accesses pass over. A
// thread's view cannot change in such a loop.
#pragma once

#include "access.hpp"

namespace llvm {
class DominatorTree;
class LoopInfo;
class SCEV;
class ScalarEvolution;
}  // namespace llvm

namespace viewsan::pass {

using AccessList = llvm::SmallVector<Access*, 8>;

// Accesses of one kind that between them touch all of a range, and nothing else.
struct Sweep {
  AccessList accesses;
  const llvm::SCEV* address;
  const llvm::SCEV* size;
};

class QuietLoop {
 public:
  QuietLoop(llvm::Loop& loop, const llvm::DominatorTree& dominators,
            llvm::ScalarEvolution& evolution);

  // Among accesses that are directly in the loop. Those of a sweep are on one line.
  [[nodiscard]] std::vector<Sweep> sweeps(const AccessList& accesses) const;

  // An access to the whole range, before the loop. Nothing if it cannot be computed there.
  [[nodiscard]] std::optional<Access> at_entry(const Sweep& sweep) const;

 private:
  struct Stream;

  [[nodiscard]] const llvm::SCEV* count_back_edges() const;
  [[nodiscard]] bool inner_loops_end() const;
  [[nodiscard]] bool runs_in_every_iteration(const Access& access) const;
  void classify(Access& access, std::vector<Stream>& streams, std::vector<Sweep>& found) const;
  void add_tiles(Stream& stream, std::vector<Sweep>& found) const;
  [[nodiscard]] const llvm::SCEV* constant(std::int64_t value) const;
  const llvm::SCEV* swept(const llvm::SCEV* stride, const llvm::SCEV* length) const;

  const llvm::Loop& loop_;
  const llvm::DominatorTree& dominators_;
  llvm::ScalarEvolution& evolution_;
  llvm::Instruction* entry_;
  llvm::Type* word_;
  const llvm::SCEV* back_edges_;
  llvm::SmallVector<llvm::BasicBlock*, 4> iteration_ends_;
};

// Inner loops come first. Each is given a preheader.
llvm::SmallVector<llvm::Loop*> quiet_loops(llvm::LoopInfo& loops, llvm::DominatorTree& dominators);

llvm::DenseMap<const llvm::Loop*, AccessList> by_loop(const llvm::LoopInfo& loops,
                                                      Accesses& accesses);

}  // namespace viewsan::pass
