#include "locations.hpp"

#include <llvm/ADT/SetVector.h>
#include <llvm/IR/DebugInfoMetadata.h>
#include <llvm/IR/Instructions.h>

namespace viewsan::pass {

using namespace llvm;

namespace {

constexpr std::size_t kMaxRelatives = 16;

bool has_line(const Instruction& instruction) {
  const DebugLoc& location = instruction.getDebugLoc();
  return location && location.getLine() != 0 && !isa<PHINode>(instruction) &&
         !instruction.isDebugOrPseudoInst();
}

// The nearest instruction with a line, breadth first along the edges that `next` gives.
template <typename Next>
const Instruction* nearest_relative(const Instruction& start, Next next) {
  SmallSetVector<const Instruction*, kMaxRelatives> seen;
  seen.insert(&start);
  for (std::size_t i = 0; i < seen.size() && i < kMaxRelatives; ++i) {
    if (has_line(*seen[i])) return seen[i];
    for (const Value* value : next(*seen[i])) {
      if (const auto* relative = dyn_cast<Instruction>(value)) seen.insert(relative);
    }
  }
  return nullptr;
}

const Instruction* nearest_in_block(const Instruction& start) {
  for (const Instruction* next = &start; next != nullptr; next = next->getNextNode()) {
    if (has_line(*next)) return next;
  }
  for (const Instruction* last = &start; last != nullptr; last = last->getPrevNode()) {
    if (has_line(*last)) return last;
  }
  return nullptr;
}

// A load that left its loop is still used on its line, and a store's value is still computed there.
const Instruction* stand_in_for(const Instruction& instruction) {
  const auto users = [](const Instruction& from) { return from.users(); };
  const auto operands = [](const Instruction& from) { return from.operand_values(); };
  if (const Instruction* user = nearest_relative(instruction, users)) return user;
  if (const Instruction* operand = nearest_relative(instruction, operands)) return operand;
  return nearest_in_block(instruction);
}

}  // namespace

DebugLoc best_location(const Instruction& instruction) {
  DISubprogram* function = instruction.getFunction()->getSubprogram();
  if (function == nullptr || has_line(instruction)) return instruction.getDebugLoc();
  if (const Instruction* stand_in = stand_in_for(instruction)) return stand_in->getDebugLoc();
  return DILocation::get(function->getContext(), function->getLine(), 0, function);
}

bool same_line(const DebugLoc& first, const DebugLoc& second) {
  const DILocation* left = first.get();
  const DILocation* right = second.get();
  while (left != right) {
    if (left == nullptr || right == nullptr || left->getLine() != right->getLine() ||
        left->getFile() != right->getFile() ||
        left->getScope()->getSubprogram() != right->getScope()->getSubprogram()) {
      return false;
    }
    left = left->getInlinedAt();
    right = right->getInlinedAt();
  }
  return true;
}

}  // namespace viewsan::pass
