#include "libatomic.hpp"

#include <llvm/ADT/StringSwitch.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

#include "locations.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

enum class Verb : std::uint8_t {
  load,
  store,
  exchange,
  compare_exchange,
  fetch_then_apply,
  apply_then_fetch,
  test_and_set,
  swap_returning_old,
  swap_returning_success,
};

struct Operation {
  Verb verb;
  unsigned size = 0;  // 0 in the generic forms, which take it as their first argument
  bool has_order = true;
  AtomicRMWInst::BinOp arithmetic = AtomicRMWInst::BAD_BINOP;
};

std::optional<Operation> parse_arithmetic(StringRef name, StringRef prefix, StringRef suffix) {
  const bool fetches_first = name.consume_front(prefix);
  if (!fetches_first && !name.consume_back(suffix)) return std::nullopt;
  for (const auto arithmetic : {AtomicRMWInst::Add, AtomicRMWInst::Sub, AtomicRMWInst::And,
                                AtomicRMWInst::Or, AtomicRMWInst::Xor, AtomicRMWInst::Nand}) {
    if (name == AtomicRMWInst::getOperationName(arithmetic)) {
      return Operation{.verb = fetches_first ? Verb::fetch_then_apply : Verb::apply_then_fetch,
                       .arithmetic = arithmetic};
    }
  }
  return std::nullopt;
}

std::optional<Operation> parse_unsized(StringRef name) {
  const auto verb = StringSwitch<std::optional<Verb>>(name)
                        .Case("__atomic_load", Verb::load)
                        .Case("__atomic_store", Verb::store)
                        .Case("__atomic_exchange", Verb::exchange)
                        .Case("__atomic_compare_exchange", Verb::compare_exchange)
                        .Case("__atomic_test_and_set", Verb::test_and_set)
                        .Case("__sync_lock_test_and_set", Verb::exchange)
                        .Case("__sync_val_compare_and_swap", Verb::swap_returning_old)
                        .Case("__sync_bool_compare_and_swap", Verb::swap_returning_success)
                        .Default(std::nullopt);
  if (verb) return Operation{.verb = *verb};
  if (name.consume_front("__atomic_")) return parse_arithmetic(name, "fetch_", "_fetch");
  if (name.consume_front("__sync_")) return parse_arithmetic(name, "fetch_and_", "_and_fetch");
  return std::nullopt;
}

std::optional<Operation> parse(StringRef name) {
  if (!compat::starts_with(name, "__atomic_") && !compat::starts_with(name, "__sync_"))
    return std::nullopt;
  const auto [stem, digits] = name.rsplit('_');
  unsigned size = 0;
  const bool sized = !digits.getAsInteger(10, size) && isPowerOf2_32(size) && size <= 16;
  std::optional<Operation> operation = parse_unsized(sized ? stem : name);
  if (!operation) return std::nullopt;
  operation->size = sized ? size : 0;
  operation->has_order = compat::starts_with(name, "__atomic_");
  const bool has_generic_form = operation->has_order && operation->verb <= Verb::compare_exchange;
  return sized || has_generic_form ? operation : std::nullopt;
}

// The parameters, a letter each: a pointer, a value of the atomic's size, or another integer.
std::string parameters_of(const Operation& operation) {
  const bool generic = operation.size == 0;
  switch (operation.verb) {
    case Verb::load:
      return generic ? "ippi" : "pi";
    case Verb::store:
      return generic ? "ippi" : "pvi";
    case Verb::compare_exchange:
      return generic ? "ipppii" : "ppvii";
    case Verb::test_and_set:
      return "pi";
    case Verb::swap_returning_old:
    case Verb::swap_returning_success:
      return "pvv";
    default:
      if (generic) return "ipppi";
      return operation.has_order ? "pvi" : "pv";
  }
}

class Lowering {
 public:
  Lowering(CallBase& call, const Operation& operation, AtomicCalls& calls, bool check_buffers)
      : call_(call),
        operation_(operation),
        calls_(calls),
        check_buffers_(check_buffers),
        builder_(&call, best_location(call)) {}

  void run() {
    if (!read_arguments()) return;
    Value* result = operation_.size == 0 ? lower_generic() : lower_sized();
    replace_call(call_, result != nullptr && !call_.use_empty() ? as_returned(result) : nullptr);
  }

 private:
  // False if the program has declared the function with other parameters than libatomic's.
  bool read_arguments() {
    SmallVector<Value*> rest(reverse(call_.args()));
    for (const char letter : parameters_of(operation_)) {
      if (rest.empty()) return false;
      Value* argument = letter == 'v' ? take_value(rest) : rest.pop_back_val();
      if (argument == nullptr || argument->getType()->isPointerTy() != (letter == 'p') ||
          !argument->getType()->isIntOrPtrTy()) {
        return false;
      }
      arguments_.push_back(argument);
    }
    return rest.empty();
  }

  // Clang may pass 16 bytes as two halves.
  Value* take_value(SmallVector<Value*>& rest) {
    Type* type = value_type();
    Value* low = rest.pop_back_val();
    if (operation_.size == 16 && low->getType()->isIntegerTy(64) && !rest.empty() &&
        rest.back()->getType()->isIntegerTy(64)) {
      Value* high = builder_.CreateShl(builder_.CreateZExt(rest.pop_back_val(), type), 64);
      return builder_.CreateOr(high, builder_.CreateZExt(low, type));
    }
    if (low->getType()->isPointerTy()) return builder_.CreatePtrToInt(low, type);
    return low->getType()->isIntegerTy() ? builder_.CreateZExtOrTrunc(low, type) : nullptr;
  }

  Value* as_returned(Value* result) {
    Type* type = call_.getType();
    if (type->isIntegerTy()) return builder_.CreateZExtOrTrunc(result, type);
    return builder_.CreateAlignedLoad(type, calls_.pass_in(builder_, result), Align(1));
  }

  Type* value_type() { return builder_.getIntNTy(operation_.size * 8); }

  Value* order(unsigned from_end = 0) {
    if (!operation_.has_order) return order_value(builder_, contract::Order::seq_cst);
    return builder_.CreateZExtOrTrunc(arguments_[arguments_.size() - 1 - from_end],
                                      builder_.getInt32Ty());
  }

  // Buffers are read before the operation and written after it, when it may have acquired.
  void check(Kind kind, Value* buffer, Value* size) {
    if (check_buffers_) call_check(builder_, kind, buffer, size);
  }

  Value* lower_generic() {
    Value* size = builder_.CreateZExtOrTrunc(arguments_[0], builder_.getInt64Ty());
    Value* address = arguments_[1];
    Value* buffer = arguments_[2];
    if (operation_.verb == Verb::load) {
      call_runtime(builder_, "atomic_load", builder_.getVoidTy(), {address, size, buffer, order()});
      check(Kind::write, buffer, size);
    } else if (operation_.verb == Verb::store) {
      check(Kind::read, buffer, size);
      call_runtime(builder_, "atomic_store", builder_.getVoidTy(),
                   {address, size, buffer, order()});
    } else if (operation_.verb == Verb::exchange) {
      check(Kind::read, buffer, size);
      exchange(address, size, arguments_[3], buffer);
      check(Kind::write, arguments_[3], size);
    } else {
      check(Kind::read, arguments_[3], size);
      return compare_exchange(address, size, buffer, arguments_[3]);
    }
    return nullptr;
  }

  // An update function has a fixed size, so any other exchange retries a compare-and-swap.
  void exchange(Value* address, Value* size, Value* old, Value* desired) {
    if (const auto* constant = dyn_cast<ConstantInt>(size);
        constant != nullptr && !constant->isZero()) {
      calls_.exchange_buffers(builder_, address, constant->getZExtValue(), old, desired, order());
      return;
    }
    const DebugLoc location = builder_.getCurrentDebugLocation();
    BasicBlock* retry = call_.getParent()->splitBasicBlock(&call_);
    BasicBlock* done = retry->splitBasicBlock(&call_);
    builder_.SetInsertPoint(retry->getTerminator());
    builder_.SetCurrentDebugLocation(location);
    Value* swapped = AtomicCalls::compare_and_swap_buffers(
        builder_, address, size, old, desired,
        {.success = order(), .failure = order_value(builder_, contract::Order::relaxed)});
    ReplaceInstWithInst(retry->getTerminator(), BranchInst::Create(done, retry, swapped));
    builder_.SetInsertPoint(&call_);
    builder_.SetCurrentDebugLocation(location);
  }

  Value* compare_exchange(Value* address, Value* size, Value* expected, Value* desired) {
    check(Kind::read, expected, size);
    Value* swapped = AtomicCalls::compare_and_swap_buffers(
        builder_, address, size, expected, desired, {.success = order(1), .failure = order()});
    check(Kind::write, expected, builder_.CreateSelect(swapped, builder_.getInt64(0), size));
    return swapped;
  }

  Value* lower_sized() {
    Value* address = arguments_[0];
    Value* operand = arguments_[1];
    switch (operation_.verb) {
      case Verb::load:
        return calls_.load(builder_, address, value_type(), order());
      case Verb::store:
        calls_.store(builder_, address, operand, order());
        return nullptr;
      case Verb::exchange:
        return calls_.modify(builder_, address, AtomicRMWInst::Xchg, operand, order());
      case Verb::compare_exchange:
        return compare_exchange(address, builder_.getInt64(operation_.size), operand,
                                calls_.pass_in(builder_, arguments_[2]));
      case Verb::fetch_then_apply:
        return calls_.modify(builder_, address, operation_.arithmetic, operand, order());
      case Verb::apply_then_fetch:
        return compat::buildAtomicRMWValue(
            operation_.arithmetic, builder_,
            calls_.modify(builder_, address, operation_.arithmetic, operand, order()), operand);
      case Verb::test_and_set:
        return builder_.CreateIsNotNull(
            calls_.modify(builder_, address, AtomicRMWInst::Xchg, builder_.getInt8(1), order()));
      default:
        const auto [old, swapped] = calls_.compare_and_swap(
            builder_, address, operand, arguments_[2], {.success = order(), .failure = order()});
        return operation_.verb == Verb::swap_returning_old ? old : swapped;
    }
  }

  CallBase& call_;
  Operation operation_;
  AtomicCalls& calls_;
  bool check_buffers_;
  Builder builder_;
  SmallVector<Value*> arguments_;
};

}  // namespace

void lower_if_libatomic(CallBase& call, AtomicCalls& calls, bool check_buffers) {
  if (const std::optional<Operation> operation = parse(external_callee(call))) {
    Lowering(call, *operation, calls, check_buffers).run();
  }
}

}  // namespace viewsan::pass
