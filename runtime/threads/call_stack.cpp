#include "threads/call_stack.hpp"

#include "base/kernel.hpp"
#include "report/symbolizer.hpp"

namespace viewsan::rt {

std::vector<Address> CallStack::save() {
  std::vector<Address> frames(__viewsan_thread.frames,
                              __viewsan_thread.frames + __viewsan_thread.depth);
  for (Address& frame : frames) frame &= kAddressMask;
  return frames;
}

void CallStack::restore(const std::vector<Address>& frames) {
  std::ranges::copy(frames, __viewsan_thread.frames);
  __viewsan_thread.depth = frames.size();
}

void CallStack::init() {
  frames_ = reserve_array<u64>(1 + (kCapacity * 3 / 2), "a thread's call stack");
  *frames_++ = kLogged;
  stacks_ = reinterpret_cast<StackId*>(frames_ + kCapacity);
}

void CallStack::log_frames(Size depth, Trace& trace) {
  do {
    const u64 frame = frames_[--depth];
    frames_[depth] = frame | kLogged;
    trace.append_frame(frame & kAddressMask, depth);
  } while ((frames_[depth - 1] & kLogged) == 0);
}

void CallStack::intern_frames(u32 depth) {
  u32 next = depth;
  while (next != 0 && (frames_[next - 1] & kInterned) == 0) --next;
  for (StackId stack = next == 0 ? kEmptyStack : stacks_[next - 1]; next < depth; ++next) {
    stack = stacks_[next] = extend_stack(stack, frames_[next] & kAddressMask);
    frames_[next] |= kInterned;
  }
}

// Long-lived frames and epochs would drop off the end of the trace if they were logged only once.
void CallStack::refresh(u32 depth, Trace& trace, Time now) {
  next_refresh_ = trace.position() + (trace.capacity() / 16);
  trace.append_time(now);
  for (u32 i = depth - std::min<u32>(depth, kMostFrames); i < depth; ++i) frames_[i] &= ~kLogged;
}

}  // namespace viewsan::rt
