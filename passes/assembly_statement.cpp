#include "assembly_statement.hpp"

#include <llvm/ADT/StringExtras.h>
#include <llvm/IR/Instructions.h>

#include "compat.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

using Form = AssemblyOperand::Form;
using Stems = std::initializer_list<std::string_view>;

// Their memory operand is as wide as their suffix says, or else as their register.
constexpr Stems kWordStems = {"xchg", "xadd", "cmpxchg", "add", "adc", "sub",  "sbb",
                              "and",  "or",   "xor",     "inc", "dec", "neg",  "not",
                              "bts",  "btr",  "btc",     "mov", "cmp", "test", "bt"};
constexpr Stems kBitStems = {"bts", "btr", "btc", "bt"};
constexpr Stems kReadsLastOperand = {"cmp", "test", "bt", "push", "mul", "imul", "div", "idiv"};
// These take an address and touch none of its bytes, or only some.
constexpr Stems kTakesAddress = {".",    "lea",     "nop",      "prefetch", "clflush",  "clwb",
                                 "xsav", "monitor", "cldemote", "vmaskmov", "vpmaskmov"};
// All that an idiom puts round its locked instruction.
constexpr Stems kHarmless = {"set", "cmov", "mov", "pause", "mfence", "lfence", "sfence",
                             "sh",  "sa",   "ro",  "lea",   "nop",    "j"};

std::optional<unsigned> suffix_size(const AssemblyInstruction& each, Stems stems) {
  for (const std::string_view stem : stems) {
    if (const std::optional<unsigned> size = each.suffix_size(stem)) return size;
  }
  return std::nullopt;
}

bool begins_with(const AssemblyInstruction& each, Stems stems) {
  return any_of(stems, [&](std::string_view stem) { return each.mnemonic.starts_with(stem); });
}

bool is_double_swap(const AssemblyInstruction& each) {
  return each.mnemonic == "cmpxchg8b" || each.mnemonic == "cmpxchg16b";
}

bool is_jump(const AssemblyInstruction& each) { return begins_with(each, {"j", "loop"}); }

bool jumps_forward(const AssemblyInstruction& each) {
  return each.operands.size() == 1 && each.operands[0].text.ends_with('f') &&
         isDigit(each.operands[0].text.front());
}

}  // namespace

AssemblyStatement::AssemblyStatement(const CallBase& call)
    : call_(call),
      assembly_(*cast<InlineAsm>(call.getCalledOperand())),
      instructions_(parse_assembly(std::string(assembly_.getAsmString()),
                                   assembly_.getDialect() == InlineAsm::AD_Intel)) {
  unsigned arguments = 0;
  unsigned results = 0;
  for (const InlineAsm::ConstraintInfo& constraint : assembly_.ParseConstraints()) {
    if (constraint.Type != InlineAsm::isInput && constraint.Type != InlineAsm::isOutput) continue;
    const auto is_memory = [](StringRef code) { return code == "m" || code == "o" || code == "V"; };
    Placeholder& placeholder = placeholders_.emplace_back();
    placeholder.is_output = constraint.Type == InlineAsm::isOutput;
    placeholder.is_indirect = constraint.isIndirect;
    placeholder.is_only_memory = !constraint.Codes.empty() && all_of(constraint.Codes, is_memory);
    placeholder.may_be_register = any_of(constraint.Codes, [](StringRef code) {
      return code == "r" || code == "q" || code.front() == '{';
    });
    if (placeholder.is_output && !placeholder.is_indirect) {
      Type* type = call.getType();
      placeholder.type = type->isStructTy() ? type->getStructElementType(results++) : type;
      continue;
    }
    placeholder.argument = arguments;
    placeholder.type = placeholder.is_indirect ? call.getAttributes().getParamElementType(arguments)
                                               : call.getArgOperand(arguments)->getType();
    ++arguments;
  }
}

const AssemblyStatement::Placeholder* AssemblyStatement::placeholder_of(
    const AssemblyOperand& operand) const {
  const bool has_one = operand.form == Form::placeholder || operand.form == Form::pointed_to;
  return has_one && operand.number < placeholders_.size() ? &placeholders_[operand.number]
                                                          : nullptr;
}

// Zero when it is not known. A declared operand may be a stand-in of any size.
unsigned AssemblyStatement::size_of(const AssemblyInstruction& each,
                                    const AssemblyOperand& memory) const {
  const auto declared_size = [&](const AssemblyOperand& operand) -> unsigned {
    const Placeholder* placeholder = placeholder_of(operand);
    if (placeholder == nullptr || operand.form != Form::placeholder ||
        placeholder->type == nullptr || !placeholder->type->isSized()) {
      return 0;
    }
    const std::uint64_t size = compat::layout_of(call_).getTypeStoreSize(placeholder->type);
    return size <= kMaxInlineSize ? size : 0;
  };
  if (is_double_swap(each)) return each.mnemonic == "cmpxchg8b" ? 8 : 16;
  const std::optional<unsigned> suffix = suffix_size(each, kWordStems);
  if (!suffix) return declared_size(memory);
  if (*suffix != 0) return *suffix;
  for (const AssemblyOperand& operand : each.operands) {
    if (&operand == &memory) continue;
    if (const unsigned size = register_size(operand)) return size;
    const Placeholder* placeholder = placeholder_of(operand);
    if (placeholder != nullptr && placeholder->may_be_register) return declared_size(operand);
  }
  return declared_size(memory);
}

std::optional<unsigned> AssemblyStatement::bit_argument_of(const AssemblyInstruction& each) const {
  if (!suffix_size(each, kBitStems) || each.operands.size() != 2) return std::nullopt;
  const Placeholder* bit = placeholder_of(each.operands[0]);
  if (bit == nullptr || !bit->may_be_register || !bit->type->isIntegerTy()) return std::nullopt;
  return bit->argument;
}

// Statements do change their input registers, although they must not.
bool AssemblyStatement::is_changed(unsigned number) const {
  return any_of(instructions_, [&](const AssemblyInstruction& each) {
    return !each.operands.empty() && each.operands.back().form == Form::placeholder &&
           each.operands.back().number == number;
  });
}

std::optional<AssemblyMemory> AssemblyStatement::memory_of(const AssemblyInstruction& each) const {
  const auto is_masked = [](const AssemblyOperand& operand) {
    return operand.text.ends_with('}') && operand.form == Form::other;
  };
  if (begins_with(each, kTakesAddress) || any_of(each.operands, is_masked)) return std::nullopt;
  for (const AssemblyOperand& operand : each.operands) {
    const Placeholder* placeholder = placeholder_of(operand);
    if (placeholder == nullptr || !placeholder->argument) continue;
    const bool is_pointed_to = operand.form == Form::pointed_to;
    const bool is_followed =
        is_pointed_to
            ? !placeholder->is_indirect && placeholder->type->isPointerTy() &&
                  !is_changed(operand.number)
            : placeholder->is_only_memory && placeholder->is_indirect && operand.modifier != 'H';
    const unsigned size = is_followed ? size_of(each, operand) : 0;
    if (size == 0) continue;
    const bool writes = (is_pointed_to || placeholder->is_output) &&
                        &operand == &each.operands.back() && !suffix_size(each, kReadsLastOperand);
    return AssemblyMemory{.argument = *placeholder->argument,
                          .displacement = operand.displacement,
                          .size = size,
                          .kind = writes ? Kind::write : Kind::read,
                          .bit_argument = bit_argument_of(each)};
  }
  return std::nullopt;
}

bool AssemblyStatement::is_locked(const AssemblyInstruction& each) const {
  return (each.has_lock || each.suffix_size("xchg")) && memory_of(each);
}

AtomicOrdering AssemblyStatement::fence_of(const AssemblyInstruction& each) {
  const bool locks_stack =
      each.has_lock && !each.operands.empty() && each.operands.back().form == Form::stack;
  if (each.mnemonic == "mfence" || locks_stack) return AtomicOrdering::SequentiallyConsistent;
  if (each.mnemonic == "lfence") return AtomicOrdering::Acquire;
  return each.mnemonic == "sfence" ? AtomicOrdering::Release : AtomicOrdering::NotAtomic;
}

bool AssemblyStatement::is_ordered_move(const AssemblyInstruction& each) const {
  const auto is_alone = [&](const AssemblyInstruction& other) {
    return &other == &each || fence_of(other) != AtomicOrdering::NotAtomic;
  };
  const bool is_move = each.suffix_size("mov") || begins_with(each, {"movz", "movsb", "movsw"});
  const std::optional<AssemblyMemory> memory = memory_of(each);
  return is_move && memory && memory->size <= 8 && isPowerOf2_32(memory->size) &&
         assembly_.hasSideEffects() &&
         StringRef(assembly_.getConstraintString()).contains("~{memory}") &&
         all_of(instructions_, is_alone);
}

bool AssemblyStatement::can_repeat_on_copy(const AssemblyMemory& memory) const {
  const auto is_unrelated_value = [&](const AssemblyOperand& operand) {
    const Placeholder* placeholder = placeholder_of(operand);
    if (placeholder == nullptr) return operand.form == Form::other;
    return operand.form == Form::placeholder && placeholder->argument != memory.argument;
  };
  return all_of(instructions_, [&](const AssemblyInstruction& each) {
    if (fence_of(each) != AtomicOrdering::NotAtomic) return true;
    if (is_jump(each)) return jumps_forward(each);
    if (!suffix_size(each, kWordStems) && !is_double_swap(each) && !begins_with(each, kHarmless)) {
      return false;
    }
    if (const std::optional<AssemblyMemory> other = memory_of(each)) {
      if (other->argument == memory.argument) {
        return other->displacement == memory.displacement && other->size <= memory.size;
      }
      return begins_with(each, {"set"});
    }
    const bool is_string_copy = each.mnemonic.starts_with("movs") && each.operands.empty();
    return !is_string_copy && all_of(each.operands, is_unrelated_value);
  });
}

bool AssemblyStatement::may_leave(const AssemblyInstruction& each) {
  return is_jump(each) || begins_with(each, {".", "call", "ret", "syscall"});
}

}  // namespace viewsan::pass
