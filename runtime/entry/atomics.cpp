// The calls that the pass emits for atomics.
#include "checks/memory.hpp"
#include "explore/hooks.hpp"
#include "races/atomic_step.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

using Type = AtomicOperation::Type;

// Calls into libatomic pass any number, and may add the bits of lock elision.
Order valid(Order order) {
  return std::min(static_cast<Order>(static_cast<u32>(order) & 0xFFFF), Order::seq_cst);
}

[[gnu::noinline]] bool run_in_full(AtomicOperation operation, const void* code_address,
                                   bool is_weak) {
  if (explore::is_explored()) {
    return explore::run_atomic(operation, is_weak, CallStack::at(address_of(code_address)));
  }
  const Section thread;
  if (!thread) {
    execute(operation);
    return operation.wrote;
  }
  const Origin origin = CallStack::at(address_of(code_address));
  if (const Faults faults = execute(*thread, operation, origin)) [[unlikely]] {
    const AccessKind kind = operation.wrote ? AccessKind::atomic_write : AccessKind::atomic_read;
    if (!ignores(*thread, kind)) report_faults(*thread, faults, kind, operation.range, origin);
  }
  return operation.wrote;
}

// With the size known, the operation comes down to its one instruction.
template <Size Width>
VIEWSAN_INLINE bool run_with_permit(AtomicOperation& operation, const void* code_address) {
  const Address address = operation.range.begin;
  if (operation.range.size() != Width || address % Width != 0) return false;
  operation.range = {address, address + Width};
  const Section thread;
  return thread && AtomicStep<CxxModel>::run_with_permit(*thread, operation,
                                                         CallStack::at(address_of(code_address)));
}

VIEWSAN_INLINE bool run(AtomicOperation operation, const void* code_address, bool is_weak = false) {
  if (operation.type != Type::load) __builtin_prefetch(pointer_to(operation.range.begin), 1);
  // A bad address should fault here, as the program's own crash, with no lock held.
  (void)*pointer_to<const volatile u8>(operation.range.begin);
  if (!explore::is_explored() && !cosmo_selected &&
      (run_with_permit<8>(operation, code_address) || run_with_permit<4>(operation, code_address) ||
       run_with_permit<1>(operation, code_address))) [[likely]] {
    return operation.wrote;
  }
  return run_in_full({operation.type, operation.range, operation.order, operation.failure_order,
                      operation.old, operation.operand, operation.update},
                     code_address, is_weak);
}

}  // namespace
}  // namespace viewsan::rt

using namespace viewsan::rt;

void __viewsan_atomic_load(const void* address, Size size, void* result, Order order) {
  run({.type = Type::load, .range = Range::of(address, size), .order = valid(order), .old = result},
      __builtin_return_address(0));
}

void __viewsan_atomic_store(void* address, Size size, const void* value, Order order) {
  run({.type = Type::store,
       .range = Range::of(address, size),
       .order = valid(order),
       .operand = value},
      __builtin_return_address(0));
}

void __viewsan_atomic_rmw(void* address, Size size, void* old, const void* operand,
                          viewsan::contract::Update update, Order order) {
  run({Type::rmw, Range::of(address, size), valid(order), Order::relaxed, old, operand, update},
      __builtin_return_address(0));
}

u32 __viewsan_atomic_cas(void* address, Size size, void* expected, const void* desired,
                         Order success, Order failure, u32 weak) {
  return run(
      {Type::cas, Range::of(address, size), valid(success), valid(failure), expected, desired},
      __builtin_return_address(0), weak != 0);
}

void __viewsan_atomic_fence(Order order) {
  if (explore::is_explored()) {
    return explore::run_fence(valid(order), CallStack::at(address_of(__builtin_return_address(0))));
  }
  if (valid(order) == Order::seq_cst) std::atomic_thread_fence(std::memory_order_seq_cst);
  observe([&](Thread& thread) { fence(thread, valid(order)); });
}
