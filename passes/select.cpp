#include "select.hpp"

#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/Analysis/Loads.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/CFG.h>
#include <llvm/IR/IntrinsicInst.h>

#include <array>

#include "assembly.hpp"
#include "locations.hpp"
#include "runtime_calls.hpp"
#include "vector_intrinsics.hpp"
#include "vtables.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

struct Span {
  std::uint64_t offset;
  std::uint64_t size;
};

using Spans = SmallVector<Span, 2>;

void append_span(Spans& spans, Span span) {
  if (!spans.empty() && spans.back().offset + spans.back().size == span.offset) {
    spans.back().size += span.size;
  } else if (span.size != 0) {
    spans.push_back(span);
  }
}

// A load or store of an aggregate leaves its padding alone.
void append_fields(Spans& spans, Type* type, std::uint64_t offset, const DataLayout& layout) {
  if (auto* record = dyn_cast<StructType>(type)) {
    for (unsigned i = 0; i < record->getNumElements(); ++i) {
      append_fields(spans, record->getElementType(i),
                    offset + layout.getStructLayout(record)->getElementOffset(i), layout);
    }
  } else if (auto* array = dyn_cast<ArrayType>(type)) {
    const std::uint64_t stride = layout.getTypeAllocSize(array->getElementType());
    for (std::uint64_t i = 0; i < array->getNumElements(); ++i) {
      append_fields(spans, array->getElementType(), offset + (i * stride), layout);
    }
  } else {
    append_span(spans, {.offset = offset, .size = layout.getTypeStoreSize(type)});
  }
}

// The lanes of a vector that its users look at.
APInt used_lanes(const LoadInst& load, unsigned count) {
  APInt used(count, 0);
  for (const Use& use : load.uses()) {
    const auto* shuffle = dyn_cast<ShuffleVectorInst>(use.getUser());
    const auto* extract = dyn_cast<ExtractElementInst>(use.getUser());
    const auto* index =
        extract != nullptr ? dyn_cast<ConstantInt>(extract->getIndexOperand()) : nullptr;
    if (shuffle != nullptr) {
      for (const int lane : shuffle->getShuffleMask()) {
        if (lane >= 0 && lane / count == use.getOperandNo()) used.setBit(lane % count);
      }
    } else if (index != nullptr && index->getValue().ult(count)) {
      used.setBit(index->getZExtValue());
    } else {
      return APInt::getAllOnes(count);
    }
  }
  return used;
}

// To read one field of each element, the vectoriser loads whole elements and discards the other
// lanes. The program never read those.
Spans loaded_spans(const LoadInst& load) {
  Spans spans;
  const DataLayout& layout = compat::layout_of(load);
  const auto* vector = dyn_cast<FixedVectorType>(load.getType());
  if (vector == nullptr || load.isVolatile() || load.use_empty() ||
      !layout.typeSizeEqualsStoreSize(vector->getElementType())) {
    append_fields(spans, load.getType(), 0, layout);
    return spans;
  }
  const std::uint64_t size = layout.getTypeStoreSize(vector->getElementType());
  const APInt used = used_lanes(load, vector->getNumElements());
  for (unsigned lane = 0; lane < vector->getNumElements(); ++lane) {
    if (used[lane]) append_span(spans, {.offset = lane * size, .size = size});
  }
  return spans;
}

// A masked load that cannot fault becomes a whole load and a select, `sanitize_thread` or not.
SelectInst* select_that_masks(LoadInst& load) {
  auto* select = load.hasOneUse() ? dyn_cast<SelectInst>(load.user_back()) : nullptr;
  if (select == nullptr || select->getParent() != load.getParent() || load.isVolatile() ||
      !select->getCondition()->getType()->isVectorTy() || load.getType()->isIntOrIntVectorTy(1) ||
      !isDereferenceablePointer(load.getPointerOperand(), load.getType(),
                                compat::layout_of(load))) {
    return nullptr;
  }
  const auto* mask = dyn_cast<Instruction>(select->getCondition());
  const bool mask_is_ready =
      mask == nullptr || mask->getParent() != load.getParent() || mask->comesBefore(&load);
  return mask_is_ready ? select : nullptr;
}

// Collects the accesses of one instruction.
class Selector {
 public:
  Selector(Instruction& instruction, Accesses& accesses)
      : instruction_(instruction),
        builder_(&instruction, best_location(instruction)),
        accesses_(accesses) {}

  void run() {
    if (auto* load = dyn_cast<LoadInst>(&instruction_)) {
      add_load(*load);
    } else if (auto* store = dyn_cast<StoreInst>(&instruction_)) {
      add_store(*store);
    } else if (auto* bulk = dyn_cast<MemIntrinsic>(&instruction_)) {
      add_bulk(*bulk);
    } else if (auto* intrinsic = dyn_cast<IntrinsicInst>(&instruction_)) {
      for (const VectorAccess& access : vector_accesses(builder_, *intrinsic)) {
        add(access.kind, access.address, access.size, Align(1), access.lanes);
      }
    } else if (auto* call = dyn_cast<CallBase>(&instruction_)) {
      call->isInlineAsm() ? add_assembly(*call) : add_copied_arguments(*call);
    }
  }

 private:
  void add(Kind kind, Value* address, Value* size, Align align, Value* lanes = nullptr) {
    if (!is_program_memory(address) || size == builder_.getInt64(0)) return;
    accesses_.push_back({.before = &instruction_,
                         .location = builder_.getCurrentDebugLocation(),
                         .kind = kind,
                         .address = address,
                         .size = size,
                         .align = align,
                         .lanes = lanes});
  }

  void add_spans(Kind kind, Value* address, Align align, const Spans& spans) {
    for (const Span& span : spans) {
      add(kind, builder_.offset(address, static_cast<std::int64_t>(span.offset)),
          builder_.getInt64(span.size), commonAlignment(align, span.offset));
    }
  }

  void add_load(LoadInst& load) {
    SelectInst* select = select_that_masks(load);
    if (select == nullptr) {
      add_spans(Kind::read, load.getPointerOperand(), load.getAlign(), loaded_spans(load));
      return;
    }
    const auto* type = cast<FixedVectorType>(load.getType());
    Value* chosen = builder_.CreateBitCast(builder_.CreateFreeze(select->getCondition()),
                                           builder_.getIntNTy(type->getNumElements()));
    add(Kind::read, load.getPointerOperand(),
        builder_.getInt64(compat::layout_of(load).getTypeStoreSize(type->getElementType())),
        load.getAlign(), select->getTrueValue() == &load ? chosen : builder_.CreateNot(chosen));
  }

  void add_store(StoreInst& store) {
    if (stores_vtable_pointer(store)) {
      add_vtable_store(store);
      return;
    }
    Spans spans;
    append_fields(spans, store.getValueOperand()->getType(), 0, compat::layout_of(store));
    add_spans(Kind::write, store.getPointerOperand(), store.getAlign(), spans);
  }

  // A destructor begins by storing the vtable pointer that the object usually has already. That
  // cannot disturb a virtual call in a thread which the destructor has yet to join.
  void add_vtable_store(StoreInst& store) {
    Value* address = store.getPointerOperand();
    Value* size = builder_.getInt64(compat::layout_of(store).getPointerSize());
    Value* changed = changed_vtable_lanes(builder_, store);
    add(Kind::write, address, size, store.getAlign(), changed);
    add(Kind::read, address, size, store.getAlign(), builder_.CreateNot(changed));
  }

  void add_bulk(MemIntrinsic& bulk) {
    Value* size = builder_.CreateZExtOrTrunc(bulk.getLength(), builder_.getInt64Ty());
    if (auto* copy = dyn_cast<MemTransferInst>(&bulk)) {
      add(Kind::read, copy->getRawSource(), size, copy->getSourceAlign().valueOrOne());
    }
    add(Kind::write, bulk.getRawDest(), size, bulk.getDestAlign().valueOrOne());
  }

  void add_assembly(CallBase& call) {
    for (const AssemblyAccess& access : assembly_accesses(builder_, call)) {
      add(access.kind, access.address, builder_.getInt64(access.size), Align(1));
    }
  }

  void add_copied_arguments(CallBase& call) {
    for (unsigned i = 0; i < call.arg_size(); ++i) {
      if (!call.isByValArgument(i)) continue;
      const std::uint64_t size =
          compat::layout_of(call).getTypeAllocSize(call.getParamByValType(i));
      add(Kind::read, call.getArgOperand(i), builder_.getInt64(size), Align(1));
    }
  }

  Instruction& instruction_;
  Builder builder_;
  Accesses& accesses_;
};

bool may_access_plainly(const Instruction& instruction) {
  if (instruction.isAtomic() || compat::has_no_sanitize(instruction)) return false;
  return isa<LoadInst, StoreInst, CallBase>(instruction) && !instruction.isDebugOrPseudoInst();
}

}  // namespace

bool is_program_memory(const Value* address) {
  static constexpr std::array kCounterPrefixes = {"__profc_", "__profbm_", "__llvm_gcov_ctr",
                                                  "__sancov_gen_"};
  if (address->getType()->getPointerAddressSpace() != 0 || address->isSwiftError()) return false;
  const auto* global = dyn_cast<GlobalVariable>(getUnderlyingObject(address));
  return global == nullptr || none_of(kCounterPrefixes, [&](const char* prefix) {
           return compat::starts_with(global->getName(), prefix);
         });
}

Accesses select_accesses(Function& function) {
  Accesses accesses;
  for (BasicBlock* block : ReversePostOrderTraversal<Function*>(&function)) {
    for (Instruction& instruction : *block) {
      if (may_access_plainly(instruction)) Selector(instruction, accesses).run();
    }
  }
  return accesses;
}

}  // namespace viewsan::pass
