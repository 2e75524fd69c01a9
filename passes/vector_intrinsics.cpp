#include "vector_intrinsics.hpp"

#include <llvm/IR/IntrinsicInst.h>

#include <algorithm>

namespace viewsan::pass {

using namespace llvm;

namespace {

unsigned lanes_of(const Value* vector) {
  return cast<FixedVectorType>(vector->getType())->getNumElements();
}

class Decoder {
 public:
  Decoder(Builder& builder, IntrinsicInst& call) : builder_(builder), call_(call) {}

  VectorAccesses decode() {
    // Masks are counted from the end, as only some versions of LLVM have an alignment before them.
    const unsigned last = call_.arg_size() - 1;
    switch (call_.getIntrinsicID()) {
      case Intrinsic::masked_load:
      case Intrinsic::masked_gather:
        return {masked(Kind::read, arg(0), &call_, arg(last - 1))};
      case Intrinsic::masked_store:
      case Intrinsic::masked_scatter:
        return {masked(Kind::write, arg(1), arg(0), arg(last))};
      case Intrinsic::masked_expandload:
        return {packed(Kind::read, arg(0), &call_, arg(1))};
      case Intrinsic::masked_compressstore:
        return {packed(Kind::write, arg(1), arg(0), arg(2))};
      default:
        StringRef name = call_.getCalledFunction()->getName();
        return name.consume_front("llvm.x86.") ? decode_x86(name) : VectorAccesses();
    }
  }

 private:
  VectorAccesses decode_x86(StringRef name) {
    if (name.contains(".maskload.")) return {masked(Kind::read, arg(0), &call_, arg(1))};
    if (name.contains(".maskstore.")) return {masked(Kind::write, arg(0), arg(2), arg(1))};
    if (name.contains(".maskmov")) return {masked_bytes(arg(2), arg(1))};
    if (name.contains(".gather")) return {indexed(Kind::read, arg(1), &call_, arg(3))};
    if (name.contains(".scatter")) return {indexed(Kind::write, arg(0), arg(3), arg(1))};
    if (name.contains(".pmov") && name.contains(".mem.")) return {truncating_store(name)};
    if (name.contains(".ldu.dq")) return {whole(Kind::read, arg(0), size_of(call_.getType()))};
    if (name == "mmx.movnt.dq" || compat::starts_with(name, "directstore")) {
      return {whole(Kind::write, arg(0), size_of(arg(1)->getType()))};
    }
    if (name == "movdir64b") return {whole(Kind::read, arg(1), 64), whole(Kind::write, arg(0), 64)};
    return {};
  }

  Value* arg(unsigned index) { return call_.getArgOperand(index); }

  std::uint64_t size_of(Type* type) { return compat::layout_of(call_).getTypeStoreSize(type); }

  Value* lane_size(const Value* vector) {
    return builder_.getInt64(size_of(vector->getType()->getScalarType()));
  }

  // A mask is an integer, or a vector whose lanes are live when their top bit is set.
  Value* lane_bits(Value* mask, unsigned lanes) {
    if (auto* type = dyn_cast<FixedVectorType>(mask->getType())) {
      if (!type->getElementType()->isIntegerTy(1)) {
        mask = builder_.CreateIsNeg(builder_.CreateBitCast(mask, VectorType::getInteger(type)));
      }
      mask = builder_.CreateBitCast(builder_.CreateFreeze(mask),
                                    builder_.getIntNTy(type->getNumElements()));
    }
    return builder_.CreateZExtOrTrunc(mask, builder_.getIntNTy(lanes));
  }

  VectorAccess whole(Kind kind, Value* address, std::uint64_t size) {
    return {.kind = kind, .address = address, .size = builder_.getInt64(size)};
  }

  VectorAccess masked(Kind kind, Value* address, const Value* data, Value* mask) {
    return {.kind = kind,
            .address = address,
            .size = lane_size(data),
            .lanes = lane_bits(mask, lanes_of(data))};
  }

  VectorAccess masked_bytes(Value* address, Value* mask) {
    Value* bytes = builder_.CreateBitCast(
        mask, FixedVectorType::get(builder_.getInt8Ty(), size_of(mask->getType())));
    return masked(Kind::write, address, bytes, bytes);
  }

  // The live lanes lie side by side in memory.
  VectorAccess packed(Kind kind, Value* address, const Value* data, Value* mask) {
    Value* live = builder_.CreateUnaryIntrinsic(Intrinsic::ctpop, lane_bits(mask, lanes_of(data)));
    Value* count = builder_.CreateZExtOrTrunc(live, builder_.getInt64Ty());
    return {.kind = kind, .address = address, .size = builder_.CreateMul(count, lane_size(data))};
  }

  // In every gather and scatter, the third argument has the indices and the fifth their scale.
  VectorAccess indexed(Kind kind, Value* base, const Value* data, Value* mask) {
    auto* wide = FixedVectorType::get(builder_.getInt64Ty(), lanes_of(arg(2)));
    Constant* scale = ConstantInt::get(wide, cast<ConstantInt>(arg(4))->getZExtValue());
    Value* offsets = builder_.CreateMul(builder_.CreateSExt(arg(2), wide), scale);
    return {.kind = kind,
            .address = builder_.CreateGEP(builder_.getInt8Ty(), base, offsets),
            .size = lane_size(data),
            .lanes = lane_bits(mask, std::min(lanes_of(data), lanes_of(arg(2))))};
  }

  // The letter before ".mem." is the width in memory, as in "avx512.mask.pmov.qw.mem.512".
  VectorAccess truncating_store(StringRef name) {
    const std::size_t log_size = StringRef("bwd").find(name.split(".mem.").first.back());
    return {.kind = Kind::write,
            .address = arg(0),
            .size = builder_.getInt64(std::uint64_t{1} << log_size),
            .lanes = lane_bits(arg(2), lanes_of(arg(1)))};
  }

  Builder& builder_;
  IntrinsicInst& call_;
};

}  // namespace

VectorAccesses vector_accesses(Builder& builder, IntrinsicInst& call) {
  return Decoder(builder, call).decode();
}

}  // namespace viewsan::pass
