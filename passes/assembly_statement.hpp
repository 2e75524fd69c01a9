// What an inline assembly statement does to memory, as far as its text and constraints tell.
#pragma once

#include <llvm/IR/InlineAsm.h>
#include <llvm/IR/InstrTypes.h>
#include <llvm/Support/AtomicOrdering.h>

#include "access.hpp"
#include "assembly_text.hpp"

namespace viewsan::pass {

// Memory at `displacement` bytes from one of the call's arguments.
struct AssemblyMemory {
  unsigned argument;
  std::int64_t displacement;
  unsigned size;
  Kind kind;
  // For `bts` and its kin: the argument that numbers a bit, which may lie in another word.
  std::optional<unsigned> bit_argument;
};

class AssemblyStatement {
 public:
  explicit AssemblyStatement(const llvm::CallBase& call);

  [[nodiscard]] const std::vector<AssemblyInstruction>& instructions() const {
    return instructions_;
  }

  // Nothing if the instruction has no memory operand that can be followed.
  [[nodiscard]] std::optional<AssemblyMemory> memory_of(const AssemblyInstruction& each) const;
  // An `xchg` with memory needs no prefix.
  [[nodiscard]] bool is_locked(const AssemblyInstruction& each) const;
  // The fence that the instruction is, or `NotAtomic`.
  [[nodiscard]] static llvm::AtomicOrdering fence_of(const AssemblyInstruction& each);

  // A lone `mov` that the compiler may move nothing across: x86's load-acquire or store-release.
  [[nodiscard]] bool is_ordered_move(const AssemblyInstruction& each) const;
  // Whether it ends, and does nothing that shows but to `memory` and its outputs. It can then run
  // on a copy of that memory, and run again.
  [[nodiscard]] bool can_repeat_on_copy(const AssemblyMemory& memory) const;
  // Whether the instructions that follow it in the text may not be the next to run.
  [[nodiscard]] static bool may_leave(const AssemblyInstruction& each);

 private:
  struct Placeholder {
    std::optional<unsigned> argument;
    llvm::Type* type = nullptr;  // of the value, or of the memory if it is indirect
    bool is_output = false;
    bool is_indirect = false;
    bool is_only_memory = false;
    bool may_be_register = false;
  };

  [[nodiscard]] const Placeholder* placeholder_of(const AssemblyOperand& operand) const;
  [[nodiscard]] bool is_changed(unsigned number) const;
  [[nodiscard]] unsigned size_of(const AssemblyInstruction& each,
                                 const AssemblyOperand& memory) const;
  [[nodiscard]] std::optional<unsigned> bit_argument_of(const AssemblyInstruction& each) const;

  const llvm::CallBase& call_;
  const llvm::InlineAsm& assembly_;
  std::vector<AssemblyInstruction> instructions_;
  std::vector<Placeholder> placeholders_;
};

}  // namespace viewsan::pass
