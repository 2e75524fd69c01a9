// The calls that the pass emits for atomics.
#include "entry/atomics.hpp"

#include "checks/memory.hpp"
#include "explore/hooks.hpp"
#include "process/signals.hpp"
#include "sync/atomic_step.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

using Type = AtomicOperation::Type;

// Calls into libatomic pass any number, and may add the bits of lock elision.
Order valid(Order order) {
  return std::min(static_cast<Order>(static_cast<u32>(order) & 0xFFFF), Order::seq_cst);
}

VIEWSAN_INLINE void report_any(Thread& thread, const Faults& faults,
                               const AtomicOperation& operation, Origin origin) {
  if (!faults) [[likely]] {
    return;
  }
  const AccessKind kind = operation.kind();
  if (!ignores(thread, kind)) report_faults(thread, faults, kind, operation.range, origin);
}

void announce(Thread& thread, const AtomicOperation& operation, Origin origin) {
  const bool is_load = operation.type == Type::load;
  if (!is_load && operation.type != Type::store && acquires(operation.order)) {
    provoke_hook->taking(thread, operation.range.begin, origin);
  } else if (!is_load && releases(operation.order)) {
    provoke_hook->releasing(thread);
  }
  const AccessKind kind = is_load ? AccessKind::atomic_read : AccessKind::atomic_write;
  provoke_hook->accessing(thread, operation.range, kind, origin);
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
  if (provoke_hook != nullptr) announce(*thread, operation, origin);
  report_any(*thread, execute(*thread, operation, origin), operation, origin);
  return operation.wrote;
}

// With the type and the size known, the operation comes down to its one instruction. The parameters
// are those of `AtomicOperation` that fit in registers.
template <Type Kind, Size Width>
[[gnu::noinline]] bool run_word(Address address, Orders orders, void* old, const void* operand,
                                contract::Update update, const void* code_address) {
  const auto described = [&] {
    return AtomicOperation{
        Kind, {address, address + Width}, orders.success, orders.failure, old, operand, update};
  };
  __builtin_assume(address % Width == 0);
  if (const Section thread; thread) [[likely]] {
    const Origin origin = CallStack::at(address_of(code_address));
    AtomicOperation operation = described();
    if (AtomicStep<CxxModel>(*thread, operation, origin).try_quickly()) [[likely]] {
      return operation.wrote;
    }
    AtomicOperation copy = described();  // So that the original can live in registers.
    report_any(*thread, execute_in_blocks(*thread, copy, origin), copy, origin);
    return copy.wrote;
  }
  return run_in_full(described(), code_address, false);
}

template <Type Kind>
VIEWSAN_INLINE bool run(Range range, Orders orders, void* old, const void* operand,
                        contract::Update update, const void* code_address, bool is_weak = false) {
  __builtin_prefetch(pointer_to(range.begin), Kind == Type::load ? 0 : 1);
  if (Kind == Type::load) ReadSet::prefetch(current_thread, AccessKind::atomic_read, range.begin);
  // A fault should come here, as the program's own, where its handler finds no lock held. Without a
  // handler, memory that has been written to before is taken to be writable still.
  const bool was_used = shadow_cells != 0 && prefetch_variable<Kind != Type::load>(range.begin);
  for (Address byte = range.begin; byte < range.end; byte = round_up(byte + 1, kPageSize)) {
    if (Kind == Type::load || (was_used && !program_handles_faults())) [[likely]] {
      (void)*pointer_to<const volatile u8>(byte);
    } else {
      arch::probe_for_writing(byte);
    }
  }
  const Size size = range.size();
  if (!explore::is_explored() && !atomics_run_in_full && (range.begin & (size - 1)) == 0)
      [[likely]] {
    if (size == 8)
      return run_word<Kind, 8>(range.begin, orders, old, operand, update, code_address);
    if (size == 4)
      return run_word<Kind, 4>(range.begin, orders, old, operand, update, code_address);
    if (size == 1)
      return run_word<Kind, 1>(range.begin, orders, old, operand, update, code_address);
  }
  return run_in_full({Kind, range, orders.success, orders.failure, old, operand, update},
                     code_address, is_weak);
}

}  // namespace

template <Type Kind>
bool run_atomic_at(const void* code_address, Range range, Orders orders, void* old,
                   const void* operand, contract::Update update, bool is_weak) {
  return run<Kind>(range, {valid(orders.success), valid(orders.failure)}, old, operand, update,
                   code_address, is_weak);
}

#define VIEWSAN_INSTANTIATE(type)                                                         \
  template bool run_atomic_at<Type::type>(const void*, Range, Orders, void*, const void*, \
                                          contract::Update, bool)
VIEWSAN_INSTANTIATE(load);
VIEWSAN_INSTANTIATE(store);
VIEWSAN_INSTANTIATE(rmw);
VIEWSAN_INSTANTIATE(cas);

void run_fence_at(const void* code_address, Order order) {
  if (explore::is_explored()) {
    return explore::run_fence(valid(order), CallStack::at(address_of(code_address)));
  }
  valid(order) == Order::seq_cst ? full_fence()
                                 : std::atomic_thread_fence(std::memory_order_acq_rel);
  observe([&](Thread& thread) { fence(thread, valid(order)); });
}

}  // namespace viewsan::rt

using namespace viewsan::rt;

void __viewsan_atomic_load(const void* address, Size size, void* result, Order order) {
  run<Type::load>(Range::of(address, size), {valid(order)}, result, nullptr, nullptr,
                  __builtin_return_address(0));
}

void __viewsan_atomic_store(void* address, Size size, const void* value, Order order) {
  run<Type::store>(Range::of(address, size), {valid(order)}, nullptr, value, nullptr,
                   __builtin_return_address(0));
}

void __viewsan_atomic_rmw(void* address, Size size, void* old, const void* operand,
                          viewsan::contract::Update update, Order order) {
  run<Type::rmw>(Range::of(address, size), {valid(order)}, old, operand, update,
                 __builtin_return_address(0));
}

u32 __viewsan_atomic_cas(void* address, Size size, void* expected, const void* desired,
                         Order success, Order failure, u32 weak) {
  return run<Type::cas>(Range::of(address, size), {valid(success), valid(failure)}, expected,
                        desired, nullptr, __builtin_return_address(0), weak != 0);
}

void __viewsan_atomic_fence(Order order) { run_fence_at(__builtin_return_address(0), order); }
