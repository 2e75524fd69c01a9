// The annotations on resources in <viewsan/viewsan.h>.
#include <viewsan/viewsan.h>

#include "arch/cpu.hpp"
#include "checks/pools.hpp"
#include "checks/shares.hpp"
#include "intercept/wrap.hpp"
#include "process/exit.hpp"
#include "resources/leaks.hpp"
#include "shadow/lifetime.hpp"

using namespace viewsan::rt;

namespace {

ShareBook::Key key_of(const char* kind, const void* handle) {
  return {kind == nullptr ? "" : kind, address_of(handle)};
}

template <class Action>
VIEWSAN_INLINE auto on_shares(Action action, Caller caller = Caller()) {
  using Result = std::invoke_result_t<Action, ShareCall&>;
  const Section thread;
  if (!thread) return Result();
  ShareCall call(*thread, caller);
  return action(call);
}

}  // namespace

viewsan_scope viewsan_scope_begin() { return begin_leak_scope(); }

VIEWSAN_WITH_SAVED_REGISTERS(viewsan_scope_end, viewsan_end_scope_at);
extern "C" [[gnu::used]] void viewsan_end_scope_at(Address stack_pointer, ScopeId scope) {
  end_leak_scope(scope, stack_pointer);
}

void viewsan_hand_out(const void* handle) {
  observe([&](Thread&) { hand_out(address_of(handle)); });
}

void viewsan_hand_out_descriptor(int descriptor) {
  observe([&](Thread&) { hand_out(descriptor); });
}

void viewsan_acquired(const char* kind, const void* handle) {
  on_shares([&](ShareCall& call) { call.acquired(key_of(kind, handle)); });
}

void viewsan_released(const char* kind, const void* handle) {
  on_shares([&](ShareCall& call) { call.released(key_of(kind, handle)); });
}

void viewsan_pool_allocated(const void* block, Size size) {
  const Caller caller;
  if (block == nullptr) return;
  observe([&](Thread& thread) { pool_block_allocated(thread, Range::of(block, size), caller); });
}

void viewsan_pool_freed(const void* block) {
  const Caller caller;
  if (block == nullptr) return;
  observe([&](Thread& thread) { pool_block_freed(thread, address_of(block), caller); });
}

void viewsan_pool_cleared(const void* start, Size size) {
  observe([&](Thread&) {
    forget_pool_blocks(Range::of(start, size));
    reset_range(Range::of(start, size));
  });
}

viewsan_share viewsan_share_whole(const char* kind, const void* handle) {
  return on_shares([&](ShareCall& call) { return call.whole(key_of(kind, handle)); });
}

viewsan_share viewsan_share_split(viewsan_share share, u64 numerator, u64 denominator) {
  return on_shares([&](ShareCall& call) { return call.split(share, numerator, denominator); });
}

void viewsan_share_join(viewsan_share into, viewsan_share from) {
  on_shares([&](ShareCall& call) { call.join(into, from); });
}

void viewsan_share_read(viewsan_share share) {
  on_shares([&](ShareCall& call) { call.require(share, "Read", false); });
}

void viewsan_share_write(viewsan_share share) {
  on_shares([&](ShareCall& call) { call.require(share, "Write", true); });
}

void viewsan_share_take_out(viewsan_share share) {
  on_shares([&](ShareCall& call) { call.require(share, "Taking out", true); });
}

void viewsan_share_release(viewsan_share share) {
  on_shares([&](ShareCall& call) { call.release(share); });
}

void viewsan_share_drop(viewsan_share share) {
  if (share != kNoShare) on_shares([&](ShareCall& call) { call.drop(share); });
}

void viewsan_share_leave(viewsan_share share) {
  if (share != kNoShare) on_shares([&](ShareCall& call) { call.leave(share); });
}
