#include "hit_test.hpp"

#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/Module.h>
#include <llvm/Support/KnownBits.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

#include <algorithm>
#include <viewsan/contract.hpp>

namespace viewsan::pass {

using namespace llvm;

namespace {

using contract::kGranuleSize;

// Which bytes of which granules an access can touch, given what is known of its address.
class Footprint {
 public:
  Footprint(const Access& access, std::uint64_t size) : size_(size) {
    const KnownBits known = computeKnownBits(access.address, compat::layout_of(*access.before));
    const std::uint64_t ones = known.One.getZExtValue() % kGranuleSize;
    const std::uint64_t zeros = (known.Zero.getZExtValue() | (access.align.value() - 1)) & ~ones;
    for (std::uint64_t offset = 0; offset < kGranuleSize; ++offset) {
      if ((offset & zeros) == 0 && (offset & ones) == ones) offsets_.push_back(offset);
    }
    // A table of masks is indexed by the true offset, and so needs no promise.
    for (std::uint64_t granule = 0; granule < granules(); ++granule) {
      if (constant_mask(granule))
        promised_zeros_ = zeros & ~known.Zero.getZExtValue() & (kGranuleSize - 1);
    }
  }

  // The low bits of the address that the test takes to be zero on the word of the type alone.
  [[nodiscard]] std::uint64_t promised_zeros() const { return promised_zeros_; }

  [[nodiscard]] std::uint64_t granules() const {
    return divideCeil(offsets_.back() + size_, kGranuleSize);
  }

  // The hit mask for a granule, if all possible offsets agree on it.
  [[nodiscard]] std::optional<std::uint64_t> constant_mask(std::uint64_t granule) const {
    const std::uint64_t first = mask(granule, offsets_.front());
    const auto agrees = [&](std::uint64_t offset) { return mask(granule, offset) == first; };
    return all_of(offsets_, agrees) ? std::optional(first) : std::nullopt;
  }

  // The hit masks by granule, then by offset. The linker keeps one copy of each table.
  GlobalVariable* mask_table(Module& module) const {
    const std::string name = ("__viewsan_masks." + Twine(size_) + "." + Twine(granules())).str();
    if (GlobalVariable* table = module.getNamedGlobal(name)) return table;
    SmallVector<std::uint64_t> masks;
    for (std::uint64_t i = 0; i < granules() * kGranuleSize; ++i) {
      masks.push_back(mask(i / kGranuleSize, i % kGranuleSize));
    }
    Constant* contents = ConstantDataArray::get(module.getContext(), masks);
    auto* table = cast<GlobalVariable>(module.getOrInsertGlobal(name, contents->getType()));
    table->setInitializer(contents);
    table->setConstant(true);
    table->setLinkage(GlobalValue::LinkOnceODRLinkage);
    table->setVisibility(GlobalValue::HiddenVisibility);
    table->setComdat(module.getOrInsertComdat(name));
    return table;
  }

 private:
  // Zero for a granule that is not reached. An access that runs past the last granule has broken
  // its promise of alignment, and never hits.
  [[nodiscard]] std::uint64_t mask(std::uint64_t granule, std::uint64_t offset) const {
    const std::uint64_t start = granule * kGranuleSize;
    const std::uint64_t begin = std::max(start, offset);
    const std::uint64_t end =
        granule + 1 == granules() ? offset + size_ : std::min(start + kGranuleSize, offset + size_);
    return begin < end ? contract::hit_mask(begin - start, end - begin) : 0;
  }

  std::uint64_t size_;
  std::uint64_t promised_zeros_ = 0;
  SmallVector<std::uint64_t, kGranuleSize> offsets_;  // never empty, ascending
};

class TestEmitter {
 public:
  explicit TestEmitter(RuntimeState& state) : state_(state) {}

  Instruction* emit(const Access& access) {
    const Footprint footprint(access, cast<ConstantInt>(access.size)->getZExtValue());
    const bool tests_filter = access.test == Test::filter_and_cell && footprint.granules() == 1;
    BasicBlock* head = access.before->getParent();
    BasicBlock* by_cell = tests_filter ? SplitBlock(head, access.before) : head;
    Builder builder(access.before, access.location);
    Instruction* on_miss =
        branch_rarely(builder.CreateIsNotNull(mismatch(builder, access, footprint)), access.before);
    if (tests_filter) test_filter_first(access, footprint, *head->getTerminator(), *by_cell);
    return on_miss;
  }

 private:
  // A line of the filter with the right key stands in for the cell, which takes far more of the
  // cache. Its test ends in a copy of the cell's branch.
  void test_filter_first(const Access& access, const Footprint& footprint, Instruction& to_cell,
                         BasicBlock& by_cell) {
    Builder find(&to_cell, access.location);
    Type* word = find.getInt64Ty();
    Value* filter = find.CreateLoad(
        find.getPtrTy(), state_.thread_field(find, offsetof(contract::ThreadState, filter)));
    Value* mask = find.CreateLoad(
        find.getInt32Ty(), state_.thread_field(find, offsetof(contract::ThreadState, filter_mask)));
    Value* address = find.CreatePtrToInt(access.address, word);
    Value* line =
        find.CreateGEP(ArrayType::get(find.getInt8Ty(), sizeof(contract::FilterLine)), filter,
                       find.CreateAnd(find.CreateLShr(address, contract::kBlockShift),
                                      find.CreateZExt(mask, word)));
    Value* key =
        find.CreateXor(load_tag(find), find.CreateLShr(address, contract::kFilterKeyShift));
    Value* is_current = find.CreateICmpEQ(find.CreateLoad(word, line), key);
    BasicBlock* head = to_cell.getParent();
    BasicBlock* by_filter = SplitBlock(head, &to_cell);
    ReplaceInstWithInst(head->getTerminator(), BranchInst::Create(by_filter, &by_cell, is_current));

    Builder on_line(&to_cell, access.location);
    auto* branch = cast<BranchInst>(by_cell.getTerminator()->clone());
    branch->setCondition(on_line.CreateIsNotNull(or_misalignment(
        on_line, unread_bytes(on_line, line, address, footprint), footprint, address)));
    ReplaceInstWithInst(&to_cell, branch);
  }

  static Value* unread_bytes(Builder& builder, Value* line, Value* address,
                             const Footprint& footprint) {
    Value* index =
        bits(builder, address, Log2_64(kGranuleSize), (1U << contract::kBlockShift) / kGranuleSize);
    Value* read = builder.CreateLoad(
        builder.getInt8Ty(),
        builder.CreatePtrAdd(builder.offset(line, offsetof(contract::FilterLine, bytes)), index));
    // As a cell that no tag equals, so that an access past the granule never hits.
    Value* cell = builder.CreateXor(builder.CreateZExt(read, builder.getInt64Ty()),
                                    (2U << contract::kSiteShift) - 1);
    return builder.CreateAnd(cell, hit_mask(builder, footprint, 0, address));
  }

  // A mask that rests on the type's alignment is wrong for an access that breaks it. That must
  // miss.
  static Value* or_misalignment(Builder& builder, Value* mismatch, const Footprint& footprint,
                                Value* address) {
    if (footprint.promised_zeros() == 0) return mismatch;
    return builder.CreateOr(mismatch, builder.CreateAnd(address, footprint.promised_zeros()));
  }

  static Value* bits(Builder& builder, Value* address, unsigned first, std::uint64_t count) {
    return builder.CreateAnd(builder.CreateLShr(address, first), count - 1);
  }

  Value* load_tag(Builder& builder) {
    return builder.CreateLoad(builder.getInt64Ty(),
                              state_.thread_field(builder, offsetof(contract::ThreadState, tag)),
                              "tag");
  }

  // Zero when every granule hits.
  Value* mismatch(Builder& builder, const Access& access, const Footprint& footprint) {
    Type* word = builder.getInt64Ty();
    const auto [address, distance] = split_address(builder, access);
    Value* cells = builder.CreateGEP(ArrayType::get(builder.getInt8Ty(), contract::kShadowScale),
                                     state_.shadow_base(),
                                     builder.CreateAnd(address, contract::kGranuleAddressMask));
    cells = builder.offset(cells, distance * std::int64_t{contract::kShadowScale});
    Value* tag = load_tag(builder);
    Value* result = nullptr;
    for (std::uint64_t granule = 0; granule < footprint.granules(); ++granule) {
      Value* cell = builder.CreateLoad(
          word, builder.offset(cells, cell_offset(access.kind, granule)), "cell");
      Value* difference = builder.CreateXor(cell, tag);
      Value* bits = builder.CreateAnd(difference, hit_mask(builder, footprint, granule, address));
      result = result == nullptr ? bits : builder.CreateOr(result, bits);
    }
    return or_misalignment(builder, result, footprint, address);
  }

  // An integer, and the whole granules' distance from there to the access. The fields of one object
  // then share the work of finding their cells.
  static std::pair<Value*, std::int64_t> split_address(Builder& builder, const Access& access) {
    std::int64_t offset = 0;
    Value* base =
        GetPointerBaseWithConstantOffset(access.address, offset, compat::layout_of(*access.before));
    if (offset < -contract::kFarthestCell || offset > contract::kFarthestCell ||
        base->getType()->getPointerAddressSpace() != 0) {
      return {builder.CreatePtrToInt(access.address, builder.getInt64Ty()), 0};
    }
    const std::int64_t within = offset & std::int64_t{kGranuleSize - 1};
    return {builder.CreatePtrToInt(builder.offset(base, within), builder.getInt64Ty()),
            offset - within};
  }

  static std::int64_t cell_offset(Kind kind, std::uint64_t granule) {
    return static_cast<std::int64_t>(
        (granule * kGranuleSize * contract::kShadowScale) +
        (kind == Kind::read ? contract::kReadCellOffset : contract::kWriteCellOffset));
  }

  static Value* hit_mask(Builder& builder, const Footprint& footprint, std::uint64_t granule,
                         Value* address) {
    if (const auto mask = footprint.constant_mask(granule)) return builder.getInt64(*mask);
    Type* word = builder.getInt64Ty();
    Value* column = builder.CreateGEP(word, footprint.mask_table(builder.module()),
                                      builder.CreateAnd(address, kGranuleSize - 1));
    const auto row = static_cast<std::int64_t>(granule * kGranuleSize * sizeof(std::uint64_t));
    return builder.CreateLoad(word, builder.offset(column, row), "mask");
  }

  RuntimeState& state_;
};

}  // namespace

Instruction* emit_hit_test(RuntimeState& state, const Access& access) {
  return TestEmitter(state).emit(access);
}

}  // namespace viewsan::pass
