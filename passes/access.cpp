#include "access.hpp"

#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/Constants.h>
#include <llvm/IR/InlineAsm.h>
#include <llvm/IR/IntrinsicInst.h>

#include "compat.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

// Offsets and sizes below this cannot overflow when they are added.
constexpr std::int64_t kMaxExtent = std::int64_t{1} << 48;

std::optional<Extent> extent_of(const Access& access) {
  const std::optional<std::uint64_t> size = access.constant_size();
  if (access.lanes != nullptr || !size || *size > kMaxExtent) return std::nullopt;
  std::int64_t offset = 0;
  Value* base =
      GetPointerBaseWithConstantOffset(access.address, offset, compat::layout_of(*access.before));
  if (offset < -kMaxExtent || offset > kMaxExtent) return std::nullopt;
  return Extent{.base = base, .begin = offset, .end = offset + static_cast<std::int64_t>(*size)};
}

// Assembly that is empty or a comment does nothing. With a clobber of memory, it still says that
// the accesses on either side are meant as separate ones.
bool is_blank_assembly(const Instruction& instruction) {
  const auto* call = dyn_cast<CallInst>(&instruction);
  if (call == nullptr || !call->isInlineAsm()) return false;
  const auto* assembly = cast<InlineAsm>(call->getCalledOperand());
  if (StringRef(assembly->getConstraintString()).contains("~{memory}")) return false;
  const StringRef text = StringRef(assembly->getAsmString()).trim();
  return text.empty() || (text.front() == '#' && text.find_first_of("\n\r;") == StringRef::npos);
}

}  // namespace

std::optional<std::uint64_t> Access::constant_size() const {
  if (const auto* constant = dyn_cast<ConstantInt>(size)) return constant->getZExtValue();
  return std::nullopt;
}

void erase_dropped(Accesses& accesses) {
  std::erase_if(accesses, [](const Access& access) { return access.dropped; });
}

bool is_barrier(const Instruction& instruction) {
  if (isa<IntrinsicInst>(instruction)) return !instruction.willReturn();
  if (is_blank_assembly(instruction)) return false;
  return isa<CallBase>(instruction) || instruction.isAtomic();
}

bool has_barrier(const Loop& loop) {
  return any_of(loop.blocks(), [](const BasicBlock* block) { return any_of(*block, is_barrier); });
}

RunFinder::RunFinder(Accesses& accesses) {
  for (Access& access : accesses) {
    if (const std::optional<Extent> extent = extent_of(access)) {
      placed_[access.before].push_back({.access = &access, .extent = *extent});
    }
  }
}

std::vector<Run> RunFinder::runs_in(const BasicBlock& block) const {
  std::vector<Run> runs(1);
  for (const Instruction& instruction : block) {
    if (const auto found = placed_.find(&instruction); found != placed_.end()) {
      runs.back().append(found->second);
    }
    if (is_barrier(instruction)) runs.emplace_back();
  }
  return runs;
}

}  // namespace viewsan::pass
