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
  }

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
  SmallVector<std::uint64_t, kGranuleSize> offsets_;  // never empty, ascending
};

class TestEmitter {
 public:
  explicit TestEmitter(RuntimeState& state) : state_(state) {}

  Instruction* emit(const Access& access) {
    const Footprint footprint(access, cast<ConstantInt>(access.size)->getZExtValue());
    const bool tests_sheet = access.test == Test::sheet_and_cell && footprint.granules() == 1;
    BasicBlock* head = access.before->getParent();
    BasicBlock* by_cell = tests_sheet ? SplitBlock(head, access.before) : head;
    Builder builder(access.before, access.location);
    Instruction* on_miss =
        branch_rarely(builder.CreateIsNotNull(mismatch(builder, access, footprint)), access.before);
    if (tests_sheet) test_sheet_first(access, footprint, *head->getTerminator(), *by_cell);
    return on_miss;
  }

 private:
  // A sheet with the right key stands in for the cell, which takes eight times as much of the
  // cache. Its test ends in a copy of the cell's branch.
  void test_sheet_first(const Access& access, const Footprint& footprint, Instruction& to_cell,
                        BasicBlock& by_cell) {
    const auto go_on_if = [&](Value* condition) {
      BasicBlock* block = to_cell.getParent();
      BasicBlock* rest = SplitBlock(block, &to_cell);
      ReplaceInstWithInst(block->getTerminator(), BranchInst::Create(rest, &by_cell, condition));
    };
    Builder head(&to_cell, access.location);
    Type* word = head.getInt64Ty();
    Value* sheets = head.CreateLoad(
        head.getPtrTy(), state_.thread_field(head, offsetof(contract::ThreadState, sheets)));
    go_on_if(head.CreateIsNotNull(sheets));

    Builder find(&to_cell, access.location);
    Value* address = find.CreatePtrToInt(access.address, word);
    Value* sheet = find.CreateGEP(ArrayType::get(find.getInt8Ty(), contract::kSheetSize), sheets,
                                  bits(find, address, contract::kLineShift, contract::kSheetCount));
    Value* key = find.CreateXor(load_tag(find), find.CreateLShr(address, contract::kSheetKeyShift));
    go_on_if(find.CreateICmpEQ(find.CreateLoad(word, sheet), key));

    Builder on_sheet(&to_cell, access.location);
    auto* branch = cast<BranchInst>(by_cell.getTerminator()->clone());
    branch->setCondition(
        on_sheet.CreateIsNotNull(unread_bytes(on_sheet, sheet, address, footprint)));
    ReplaceInstWithInst(&to_cell, branch);
  }

  static Value* unread_bytes(Builder& builder, Value* sheet, Value* address,
                             const Footprint& footprint) {
    Value* index =
        bits(builder, address, Log2_64(kGranuleSize), (1U << contract::kLineShift) / kGranuleSize);
    Value* unread = builder.CreateLoad(
        builder.getInt8Ty(),
        builder.CreatePtrAdd(builder.offset(sheet, contract::kSheetBytesOffset), index));
    // As a cell that no tag equals, so that an access past the granule never hits.
    Value* cell = builder.CreateOr(builder.CreateZExt(unread, builder.getInt64Ty()),
                                   1U << contract::kSiteShift);
    return builder.CreateAnd(cell, hit_mask(builder, footprint, 0, address));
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
    return result;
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
