#include "call_stack.hpp"

#include <llvm/ADT/SetVector.h>

#include <viewsan/contract.hpp>

#include "locations.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

// The stores are volatile because a signal handler may push its own calls between any two of them.
class CallRecorder {
 public:
  explicit CallRecorder(RuntimeState& state) : state_(state) {
    Builder entry(state.thread_state()->getNextNode(), {});
    depth_ = entry.CreateAnd(entry.CreateLoad(entry.getInt32Ty(), depth_field(entry)),
                             contract::kDepthMask, "depth");
  }

  void push_before(CallBase& call) {
    Builder builder(&call, best_location(call));
    set_depth(builder, builder.CreateAdd(depth_, builder.getInt32(1)));
    Value* frames = builder.CreateLoad(
        builder.getPtrTy(), state_.thread_field(builder, offsetof(contract::ThreadState, frames)),
        "frames");
    Value* entry = builder.CreateGEP(builder.getInt64Ty(), frames,
                                     builder.CreateZExt(depth_, builder.getInt64Ty()));
    builder.CreateStore(code_address(builder), entry, /*isVolatile=*/true);
  }

  void pop_before(Instruction& next, const DebugLoc& location) {
    if (isa<UnreachableInst>(next)) return;
    Builder builder(&next, location);
    set_depth(builder, depth_);
  }

 private:
  Value* depth_field(Builder& builder) {
    return state_.thread_field(builder, offsetof(contract::ThreadState, depth));
  }

  void set_depth(Builder& builder, Value* depth) {
    builder.CreateStore(depth, depth_field(builder), /*isVolatile=*/true);
  }

  RuntimeState& state_;
  Value* depth_;
};

// A call merged with another would be far from the address recorded for it, and one inlined at link
// time would show in the stack twice.
void pin(CallBase& call) {
  call.addFnAttr(Attribute::NoMerge);
  call.removeFnAttr(Attribute::AlwaysInline);
  call.addFnAttr(Attribute::NoInline);
}

}  // namespace

void record_calls(RuntimeState& state, ArrayRef<CallBase*> calls) {
  if (calls.empty()) return;
  CallRecorder recorder(state);
  // Popping twice does no harm, so the blocks after an invoke may have other predecessors.
  SmallSetVector<BasicBlock*, 8> continuations;
  for (CallBase* call : calls) {
    pin(*call);
    recorder.push_before(*call);
    if (auto* invoke = dyn_cast<InvokeInst>(call)) {
      continuations.insert(invoke->getNormalDest());
      continuations.insert(invoke->getUnwindDest());
    } else {
      recorder.pop_before(*call->getNextNode(), call->getDebugLoc());
    }
  }
  for (BasicBlock* block : continuations) {
    Instruction& first = *block->getFirstInsertionPt();
    recorder.pop_before(first, first.getDebugLoc());
  }
}

}  // namespace viewsan::pass
