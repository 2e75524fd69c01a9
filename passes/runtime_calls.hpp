// The pass's side of <viewsan/contract.hpp>: the runtime's functions and variables, as IR.
#pragma once

#include <cstddef>

#include "access.hpp"
#include "compat.hpp"

namespace viewsan::pass {

// Builds code that is the pass's own, and so is never checked.
class Builder : public compat::IRBuilder {
 public:
  Builder(llvm::Instruction* before, const llvm::DebugLoc& location);

  llvm::Module& module() { return *GetInsertBlock()->getModule(); }
  llvm::Value* offset(llvm::Value* address, std::int64_t bytes);
};

// The first instruction after the entry block's leading allocas.
llvm::Instruction* body_start(llvm::Function& function);

// Returns the end of a new block that runs before `next` when the condition holds.
llvm::Instruction* branch_rarely(llvm::Value* condition, llvm::Instruction* next);

// Calls `__viewsan_<name>`, whose parameters have the types of the arguments.
llvm::CallInst* call_runtime(Builder& builder, const llvm::Twine& name, llvm::Type* result,
                             llvm::ArrayRef<llvm::Value*> arguments);

// Likewise for a function that preserves registers. By default it returns nothing.
llvm::CallInst* call_preserving(Builder& builder, const llvm::Twine& name,
                                llvm::ArrayRef<llvm::Value*> arguments,
                                llvm::Type* result = nullptr);

inline llvm::StringRef verb_of(Kind kind) { return kind == Kind::read ? "read" : "write"; }

// Calls the runtime's check for `size` bytes, which may already have missed their cells.
llvm::CallInst* call_check(Builder& builder, Kind kind, llvm::Value* address, llvm::Value* size,
                           bool has_missed = false);

// Whether this is one of the program's calls, which has a callee with a frame of its own.
bool is_program_call(const llvm::Instruction& instruction);

// The name of the function called, if the call is direct and the module does not define it.
llvm::StringRef external_callee(const llvm::CallBase& call);

// Removes a call or invoke whose work has been done by code before it. `result` may be null.
void replace_call(llvm::CallBase& call, llvm::Value* result);

// An address just past an instruction that has the builder's source location.
llvm::Value* code_address(Builder& builder);

// The runtime's variables, as one function sees them. What is the same for all threads is loaded
// at its entry, on first use.
class RuntimeState {
 public:
  explicit RuntimeState(llvm::Function& function) : function_(function) {}

  llvm::Value* shadow_base();

  // `__viewsan_thread`, as a pointer relative to %fs. It names the state of whichever thread uses
  // it, so it stays right when a call moves the stack to another thread.
  llvm::Instruction* thread_state();
  llvm::Value* thread_field(Builder& builder, std::size_t offset);

 private:
  llvm::Function& function_;
  llvm::Value* shadow_base_ = nullptr;
  llvm::Instruction* thread_ = nullptr;
};

}  // namespace viewsan::pass
