#include "threads/call_stack.hpp"

#include "base/functions.hpp"
#include "base/kernel.hpp"
#include "report/symbolizer.hpp"

namespace viewsan::rt {

void CallStack::mark_prebuilt_call() {
  if (__viewsan_thread.depth == 0) return;
  u64& frame = __viewsan_thread.frames[__viewsan_thread.depth - 1];
  if ((frame & kHasActivation) == 0) frame |= kCallsPrebuilt;
}

// GCC's code has no frame for its call of a library. The callback's frame comes from elsewhere.
bool CallStack::is_gcc_callback(u32 index) {
  const u64* frames = __viewsan_thread.frames;
  return index != 0 && (frames[index] & frames[index - 1] & kHasActivation) != 0 &&
         !in_same_function(activations()[index - 1].entry, frames[index] & kAddressMask);
}

// The pass does not say when a function is entered. So a callback is known to go on only while a
// call that it has made does.
bool CallStack::may_have_changed_callbacks(u32& callback_depth) {
  u32 depth = __viewsan_thread.depth;
  for (; depth != 0; --depth) {
    u64& frame = __viewsan_thread.frames[depth - 1];
    const bool is_old = (frame & kSearched) != 0;
    if (!is_old) frame |= kSearched | (is_gcc_callback(depth - 1) ? kCallsPrebuilt : 0);
    if ((frame & kCallsPrebuilt) != 0) break;
    if (is_old && depth > callback_depth) return false;
  }
  return std::exchange(callback_depth, depth) != 0 || depth != 0;
}

std::vector<Address> CallStack::save() {
  std::vector<Address> words;
  for (u32 depth = 0; depth < __viewsan_thread.depth; ++depth) {
    words.push_back(__viewsan_thread.frames[depth] & ~kMarks);
    if ((words.back() & kHasActivation) == 0) continue;
    const Activation activation = activations()[depth];
    words.insert(words.end(), {address_of(activation.return_slot), activation.entry});
  }
  return words;
}

void CallStack::restore(const std::vector<Address>& words) {
  u32 depth = 0;
  for (auto word = words.begin(); word != words.end(); ++depth) {
    __viewsan_thread.frames[depth] = *word;
    if ((*word++ & kHasActivation) == 0) continue;
    activations()[depth] = {pointer_to<const Address>(word[0]), word[1]};
    word += 2;
  }
  __viewsan_thread.depth = depth;
}

// `alloca` moves the stack pointer away from the slot, so what it holds must be confirmed. A slot
// that is far away may belong to a coroutine whose stack is gone.
Address CallStack::call_of_activation(Address return_address) {
  constexpr Size kFarthestSlot = 16 * kKiB;
  Activation& activation = activations()[__viewsan_thread.depth - 1];
  const auto [slot, entry] = activation;
  const bool is_near = address_of(slot) - address_of(__builtin_frame_address(0)) < kFarthestSlot;
  const Address held = is_near ? *slot : 0;
  if (held == return_address && held != 0) return held;
  if (in_same_function(entry, return_address)) {
    activation = {nullptr, return_address};  // From now on, the last call that was seen must do.
    return return_address;
  }
  return in_same_function(entry, held) ? held : entry;
}

void CallStack::init() {
  frames_ = reserve_array<u64>(1 + kWords, "a thread's call stack");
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
