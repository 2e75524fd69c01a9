#include "stack_slots.hpp"

#include <llvm/ADT/BitVector.h>
#include <llvm/ADT/MapVector.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>

#include "runtime_calls.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

constexpr std::uint64_t kMaxClearedBytes = std::uint64_t{16} * 1024;
constexpr unsigned kMaxLookAhead = 128;

struct Write {
  const Value* address;
  std::uint64_t size;
};

std::optional<Write> write_by(const Instruction& instruction) {
  if (const auto* store = dyn_cast<StoreInst>(&instruction)) {
    Type* type = store->getValueOperand()->getType();
    if (type->isAggregateType()) return std::nullopt;  // it may have padding
    return Write{.address = store->getPointerOperand(),
                 .size = compat::layout_of(*store).getTypeStoreSize(type)};
  }
  if (const auto* bulk = dyn_cast<MemIntrinsic>(&instruction)) {
    if (const auto* length = dyn_cast<ConstantInt>(bulk->getLength())) {
      return Write{.address = bulk->getRawDest(), .size = length->getZExtValue()};
    }
  }
  return std::nullopt;
}

// Whether the straight-line code from `next` to the first call fills the slot.
bool is_filled_first(const AllocaInst& slot, std::uint64_t size, const Instruction* next) {
  BitVector written(size);
  for (unsigned i = 0; i < kMaxLookAhead && next != nullptr && !is_program_call(*next);
       ++i, next = next->getNextNode()) {
    const std::optional<Write> write = write_by(*next);
    if (!write) continue;
    std::int64_t offset = 0;
    if (GetPointerBaseWithConstantOffset(write->address, offset, compat::layout_of(slot)) !=
            &slot ||
        offset < 0 || write->size > size || offset + write->size > size) {
      continue;
    }
    written.set(offset, offset + write->size);
    if (written.all()) return true;
  }
  return size == 0;
}

// The bytes to clear before `next`, or null for none.
Value* bytes_to_clear(Builder& builder, AllocaInst& slot, const Instruction* next) {
  const std::uint64_t element = compat::layout_of(slot).getTypeAllocSize(slot.getAllocatedType());
  Value* size =
      builder.CreateMul(builder.CreateZExtOrTrunc(slot.getArraySize(), builder.getInt64Ty()),
                        builder.getInt64(element));
  const auto* constant = dyn_cast<ConstantInt>(size);
  if (constant == nullptr) {
    return builder.CreateBinaryIntrinsic(Intrinsic::umin, size, builder.getInt64(kMaxClearedBytes));
  }
  if (constant->getZExtValue() > kMaxClearedBytes) {
    return slot.isStaticAlloca() ? nullptr : builder.getInt64(kMaxClearedBytes);
  }
  return is_filled_first(slot, constant->getZExtValue(), next) ? nullptr : size;
}

// Volatile, because to a link-time optimiser the stores are dead.
void clear_before(Instruction* next, AllocaInst& slot) {
  Builder builder(next, {});
  if (Value* size = bytes_to_clear(builder, slot, next)) {
    builder.CreateMemSet(&slot, builder.getInt8(0), size, slot.getAlign(), /*isVolatile=*/true);
  }
}

AllocaInst* slot_started_by(Instruction& instruction) {
  auto* marker = dyn_cast<IntrinsicInst>(&instruction);
  if (marker == nullptr || marker->getIntrinsicID() != Intrinsic::lifetime_start) return nullptr;
  return findAllocaForValue(marker->getArgOperand(marker->arg_size() - 1));
}

}  // namespace

void gather_static_slots(Function& function) {
  Instruction* start = nullptr;
  for (Instruction& instruction : make_early_inc_range(function.getEntryBlock())) {
    const auto* slot = dyn_cast<AllocaInst>(&instruction);
    if (slot == nullptr || !slot->isStaticAlloca()) {
      if (start == nullptr) start = &instruction;
    } else if (start != nullptr) {
      instruction.moveBefore(function.getEntryBlock(), start->getIterator());
    }
  }
}

void clear_stack_slots(Function& function) {
  MapVector<AllocaInst*, SmallVector<Instruction*, 1>> lifetime_starts;
  for (Instruction& instruction : instructions(function)) {
    if (auto* slot = dyn_cast<AllocaInst>(&instruction)) lifetime_starts.insert({slot, {}});
    if (auto* slot = slot_started_by(instruction)) lifetime_starts[slot].push_back(&instruction);
  }
  Instruction* start = body_start(function);
  for (const auto& [slot, markers] : lifetime_starts) {
    if (slot->isSwiftError()) continue;
    for (Instruction* marker : markers) clear_before(marker->getNextNode(), *slot);
    if (markers.empty()) clear_before(slot->isStaticAlloca() ? start : slot->getNextNode(), *slot);
  }
}

}  // namespace viewsan::pass
