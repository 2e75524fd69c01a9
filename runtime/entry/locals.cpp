// The calls that the pass emits for locals.
#include "checks/locals.hpp"

#include "base/options.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// After a `longjmp`, a function may come to end a local a second time.
VIEWSAN_INLINE Local* lent_local(void* address, void* anchor) {
  if (address == nullptr) return nullptr;
  const auto [current, local] = *static_cast<Anchor*>(anchor);
  return current == address_of(address) && local != nullptr &&
                 local->anchor == address_of(anchor) && local->is_lent()
             ? local
             : nullptr;
}

}  // namespace
}  // namespace viewsan::rt

using namespace viewsan::rt;

void* __viewsan_begin_local(void* anchor, Size size, Size alignment, const char* name) {
  Anchor& header = *static_cast<Anchor*>(anchor);
  header = {address_of(anchor) + viewsan::contract::anchor_header_size(alignment), nullptr};
  const Section thread;
  if (thread && size <= kLargestLocal && options().check_bounds) [[likely]] {
    if (Local* local = LocalStore::of(*thread).take(size, alignment)) [[likely]] {
      local->is_reused = local->name != nullptr;
      local->anchor = address_of(anchor);
      local->name = name;
      local->size = size;
      local->thread = thread->id;
      open_local(*local, address_of(__builtin_return_address(0)));
      header = {local->begin, local};
    }
  }
  return pointer_to(header.address);
}

void __viewsan_end_local(void* address, void* anchor) {
  Local* local = lent_local(address, anchor);
  if (local == nullptr) return;
  const Section thread;
  if (!thread) return;
  close_local(*thread, *local, Local::State::ended, address_of(__builtin_return_address(0)));
  *static_cast<Anchor*>(anchor) = {};
  if (thread->locals != nullptr) thread->locals->drop_ended();
}

void __viewsan_open_local(void* address, void* anchor) {
  Local* local = lent_local(address, anchor);
  if (local == nullptr || local->state != Local::State::closed) return;
  if (const Section thread; thread) open_local(*local, address_of(__builtin_return_address(0)));
}

void __viewsan_close_local(void* address, void* anchor) {
  Local* local = lent_local(address, anchor);
  if (local == nullptr) return;
  if (const Section thread; thread) {
    close_local(*thread, *local, Local::State::closed, address_of(__builtin_return_address(0)));
  }
}

void __viewsan_shrink_frame(const void* top) {
  if (const Section thread; thread) {
    end_locals_in(*thread, {address_of(__builtin_frame_address(0)), address_of(top)},
                  address_of(__builtin_return_address(0)));
  }
}

// The extent of any other stack is not known. What was lent there ends when its slots are needed.
void __viewsan_frames_unwound() {
  const Address here = address_of(__builtin_frame_address(0));
  if (const Section thread; thread && thread->machine_stack.contains(here)) {
    end_locals_in(*thread, {thread->machine_stack.begin, here},
                  address_of(__builtin_return_address(0)));
  }
}
