// What reports say of locals and globals, as constants in the module.
#pragma once

#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/StringRef.h>

#include <cstdint>

namespace llvm {
class AllocaInst;
class Constant;
class GlobalVariable;
class Module;
class Value;
}  // namespace llvm

namespace viewsan::pass {

// For a local of a fixed size.
std::uint64_t size_of(const llvm::AllocaInst& slot);

// Empty for a temporary.
llvm::StringRef source_name(const llvm::AllocaInst& slot);

// The module has one copy of each text.
llvm::Constant* text_constant(llvm::Module& module, llvm::StringRef text);

struct Declaration {
  llvm::Constant* file;
  llvm::Constant* line;  // Zero if it is not known.
};

Declaration declaration_of(llvm::GlobalVariable& global);

// Each is a `contract::Object`.
class Descriptions {
 public:
  explicit Descriptions(llvm::Module& module) : module_(module) {}

  llvm::Constant* of(llvm::AllocaInst& slot, bool is_padded);
  llvm::Constant* of(llvm::GlobalVariable& global);

 private:
  llvm::Module& module_;
  llvm::DenseMap<const llvm::Value*, llvm::Constant*> made_;
};

}  // namespace viewsan::pass
