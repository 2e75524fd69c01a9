#include "threads.hpp"

#include <llvm/IR/InstIterator.h>

#include "locations.hpp"
#include "runtime_calls.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

bool has_pointer_arguments(const CallBase& call, unsigned count) {
  return call.arg_size() == count && all_of(call.args(), [](const Use& argument) {
           return argument->getType()->isPointerTy();
         });
}

// A C program may use either name for a function of its own, so the signature must fit too.
bool creates_thread(const CallBase& call) {
  const StringRef name = external_callee(call);
  return call.getType()->isIntegerTy(32) &&
         ((name == "pthread_create" && has_pointer_arguments(call, 4)) ||
          (name == "thrd_create" && has_pointer_arguments(call, 3)));
}

void rewrite(CallBase& call) {
  Builder builder(&call, best_location(call));
  SmallVector<Value*> arguments = {
      builder.CreateIntToPtr(code_address(builder), builder.getPtrTy())};
  append_range(arguments, call.args());
  replace_call(call, call_runtime(builder, external_callee(call), call.getType(), arguments));
}

}  // namespace

void rewrite_thread_creation(Function& function) {
  SmallVector<CallBase*> creations;
  for (Instruction& instruction : instructions(function)) {
    auto* call = dyn_cast<CallBase>(&instruction);
    if (call != nullptr && creates_thread(*call)) creations.push_back(call);
  }
  for (CallBase* call : creations) rewrite(*call);
}

}  // namespace viewsan::pass
