// The stack of calls that instrumented code keeps. The runtime marks each frame that it has logged
// or interned, and a new call overwrites the marks, so only the frames that changed cost anything.
//
// The pass pushes a frame before each call. GCC's code instead says when a function is entered, and
// the call that led there is pushed then. So the call that such a function is making has no frame,
// and is read from the machine's stack.
#pragma once

#include <atomic>
#include <viewsan/contract.hpp>

#include "threads/stack_depot.hpp"
#include "threads/trace.hpp"

namespace viewsan::rt {

// A point in the running thread: a code address on top of the `depth` outermost frames.
struct Origin {
  Address code_address;
  u32 depth;
};

// A running function that GCC has instrumented.
struct Activation {
  const Address* return_slot;  // Where its calls leave their return address.
  Address entry;               // A code address in its prologue.
};

class CallStack {
 public:
  static constexpr Size kCapacity = Size{contract::kDepthMask} + 1;
  // The frames, their interned stacks and their activations.
  static constexpr Size kWords = kCapacity * 7 / 2;

  // For a call that the pass emitted.
  static Origin at(Address code_address) { return {code_address, __viewsan_thread.depth}; }

  // For a wrapper: the last call that instrumented code made on the way to it.
  static Origin last_call(Address return_address) {
    const u32 depth = __viewsan_thread.depth;
    if (depth == 0) return {return_address, 0};
    const u64 frame = __viewsan_thread.frames[depth - 1];
    if ((frame & kHasActivation) != 0) [[unlikely]] {
      return {call_of_activation(return_address), depth};
    }
    return {frame & kAddressMask, depth - 1};
  }

  // Whether that last call is the one that returns to `return_address`.
  static bool is_direct(Address return_address) {
    const u32 depth = __viewsan_thread.depth;
    if (depth == 0) return false;
    const u64 frame = __viewsan_thread.frames[depth - 1];
    if ((frame & kHasActivation) != 0) [[unlikely]] {
      return call_of_activation(return_address) == return_address;
    }
    return return_address - (frame & kAddressMask) < kLongestCallSequence;
  }

  // For a wrapper: its caller, instrumented or not.
  static Origin caller(Address return_address) {
    return is_direct(return_address) ? last_call(return_address) : at(return_address);
  }

  // For GCC's code: the call that returns to `return_address` has begun a function.
  static void enter(Address return_address, Activation activation) {
    u64* frames = __viewsan_thread.frames;
    u32 depth = __viewsan_thread.depth & contract::kDepthMask;
    // The pass has pushed this call already, if it compiled the caller.
    if (depth != 0 && return_address - (frames[depth - 1] & ~kMarks) < kLongestCallSequence) {
      --depth;
    }
    __viewsan_thread.depth = depth + 1;
    std::atomic_signal_fence(std::memory_order_seq_cst);
    activations()[depth] = activation;
    frames[depth] = return_address | kHasActivation;
  }
  static void leave() { __viewsan_thread.depth -= __viewsan_thread.depth != 0 ? 1 : 0; }

  // For a stub: the call that is being made enters a prebuilt library.
  static void mark_prebuilt_call();
  // Whether the thread may have entered or left a callback from such a library since this was last
  // asked. `callback_depth` is where the innermost one began then, or zero, and is updated.
  static bool may_have_changed_callbacks(u32& callback_depth);

  // The running thread's frames, in a form that only `restore` reads.
  static std::vector<Address> save();
  static void restore(const std::vector<Address>& words);

  void init();
  u64* frames() const { return frames_; }

  StackId intern(Origin origin) {
    const u32 depth = origin.depth;
    if (depth != 0 && (frames_[depth - 1] & kInterned) == 0) intern_frames(depth);
    return extend_stack(depth == 0 ? kEmptyStack : stacks_[depth - 1], origin.code_address);
  }

  VIEWSAN_INLINE void log(u32 depth, Trace& trace, Time now) {
    if (trace.position() >= next_refresh_) [[unlikely]] {
      refresh(depth, trace, now);
    }
    log_changes(depth, trace);
  }

  // The position in the trace at which old frames are logged again.
  u64 next_refresh() const { return next_refresh_; }

  // Requires that no refresh is due.
  VIEWSAN_INLINE void log_changes(u32 depth, Trace& trace) {
    if ((frames_[Size{depth} - 1] & kLogged) == 0) log_frames(depth, trace);
  }

 private:
  static constexpr u64 kLogged = u64{1} << 63;
  static constexpr u64 kInterned = u64{1} << 62;
  static constexpr u64 kSearched = u64{1} << 61;  // For callbacks.
  static constexpr u64 kCallsPrebuilt = u64{1} << 60;
  static constexpr u64 kMarks = kLogged | kInterned | kSearched | kCallsPrebuilt;
  static constexpr u64 kHasActivation = u64{1} << 59;
  static constexpr u64 kAddressMask = kHasActivation - 1;
  static constexpr Address kLongestCallSequence = 1024;

  static Activation* activations() {
    return reinterpret_cast<Activation*>(__viewsan_thread.frames + (kCapacity * 3 / 2));
  }
  // The call that the innermost activation is making, or failing that its entry.
  [[clang::preserve_most]] static Address call_of_activation(Address return_address);

  static bool is_gcc_callback(u32 index);

  [[clang::preserve_most]] void log_frames(Size depth, Trace& trace);
  void intern_frames(u32 depth);
  void refresh(u32 depth, Trace& trace, Time now);

  u64* frames_ = nullptr;  // Before the first lies one that counts as logged.
  StackId* stacks_ = nullptr;
  u64 next_refresh_ = 0;
};

}  // namespace viewsan::rt
