// What differs between the supported versions of LLVM in reading and building IR.
// compat_passes.hpp has the same for analyses and the pipeline.
#pragma once

#include <llvm/Config/llvm-config.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/Module.h>

#include <array>
#include <string_view>

#if LLVM_VERSION_MAJOR >= 15
#include <llvm/IR/AttributeMask.h>
#include <llvm/Transforms/Utils/LowerAtomic.h>
#else
#include "compat_builder.hpp"
#endif

namespace viewsan::pass::compat {

inline const llvm::DataLayout& layout_of(const llvm::Instruction& instruction) {
  return instruction.getModule()->getDataLayout();
}

inline bool starts_with(std::string_view text, std::string_view prefix) {
  return text.starts_with(prefix);
}

inline bool ends_with(std::string_view text, std::string_view suffix) {
  return text.ends_with(suffix);
}

#if LLVM_VERSION_MAJOR >= 15

using IRBuilder = llvm::IRBuilder<llvm::ConstantFolder, llvm::IRBuilderCallbackInserter>;
using llvm::buildAtomicRMWValue;

inline llvm::Type* pointer_type(llvm::LLVMContext& context) {
  return llvm::PointerType::getUnqual(context);
}

inline unsigned no_sanitize_kind(const llvm::Instruction& /*instruction*/) {
  return llvm::LLVMContext::MD_nosanitize;
}

inline constexpr std::array kMemoryAttributes = {llvm::Attribute::Memory};

#else

inline llvm::Type* pointer_type(llvm::LLVMContext& context) {
  return llvm::Type::getInt8PtrTy(context);
}

inline unsigned no_sanitize_kind(const llvm::Instruction& instruction) {
  return instruction.getContext().getMDKindID("nosanitize");
}

inline constexpr std::array kMemoryAttributes = {llvm::Attribute::ReadNone,
                                                 llvm::Attribute::ReadOnly,
                                                 llvm::Attribute::WriteOnly,
                                                 llvm::Attribute::ArgMemOnly,
                                                 llvm::Attribute::InaccessibleMemOnly,
                                                 llvm::Attribute::InaccessibleMemOrArgMemOnly};

#endif

// Whether the optimiser turns some read-modify-writes into loads or stores.
inline constexpr bool kWeakensUpdates = LLVM_VERSION_MAJOR < 17;

inline void set_no_sanitize(llvm::Instruction& instruction) {
  instruction.setMetadata(no_sanitize_kind(instruction),
                          llvm::MDNode::get(instruction.getContext(), {}));
}

inline bool has_no_sanitize(const llvm::Instruction& instruction) {
  return instruction.hasMetadata(no_sanitize_kind(instruction));
}

}  // namespace viewsan::pass::compat
