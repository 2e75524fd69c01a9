// Atomic operations of any size, as the machine performs them.
#pragma once

#include <cstring>

#include "sync/operation.hpp"

namespace viewsan::rt {

// Whether one instruction handles it.
inline bool is_word(Range atomic) {
  const Size size = atomic.size();
  return size <= sizeof(u64) && (size & (size - 1)) == 0 && (atomic.begin & (size - 1)) == 0;
}

template <class Word>
VIEWSAN_INLINE void execute_on_word(AtomicOperation& operation, Order order) {
  auto* word = pointer_to<Word>(operation.range.begin);
  Word old = 0;
  Word next = 0;
  switch (operation.type) {
    case AtomicOperation::Type::load:
      old = __atomic_load_n(word, __ATOMIC_SEQ_CST);
      break;
    case AtomicOperation::Type::store:
      std::memcpy(&next, operation.operand, sizeof next);
      order == Order::seq_cst ? __atomic_store_n(word, next, __ATOMIC_SEQ_CST)
                              : __atomic_store_n(word, next, __ATOMIC_RELEASE);
      operation.wrote = true;
      break;
    case AtomicOperation::Type::rmw:
      old = __atomic_load_n(word, __ATOMIC_RELAXED);
      do {
        operation.update(&next, &old, operation.operand);
      } while (!__atomic_compare_exchange_n(word, &old, next, false, __ATOMIC_SEQ_CST,
                                            __ATOMIC_SEQ_CST));
      operation.wrote = true;
      break;
    case AtomicOperation::Type::cas:
      std::memcpy(&old, operation.old, sizeof old);
      std::memcpy(&next, operation.operand, sizeof next);
      operation.wrote =
          __atomic_compare_exchange_n(word, &old, next, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
      break;
  }
  operation.value_read = old;
  operation.value_written = next;
  // After a successful CAS, `expected` may belong to another thread.
  if (!operation.wrote || operation.type == AtomicOperation::Type::rmw) {
    std::memcpy(operation.old, &old, sizeof old);
  }
}

// Any other size. libatomic also serves code that was built without the pass.
void execute_with_libatomic(AtomicOperation& operation);

VIEWSAN_INLINE void execute_as(AtomicOperation& operation, Order order) {
  switch (is_word(operation.range) ? operation.range.size() : 0) {
    case 1:
      return execute_on_word<u8>(operation, order);
    case 2:
      return execute_on_word<u16>(operation, order);
    case 4:
      return execute_on_word<u32>(operation, order);
    case 8:
      return execute_on_word<u64>(operation, order);
    default:
      AtomicOperation copy = operation;  // So that the original can live in registers.
      execute_with_libatomic(copy);
      operation.wrote = copy.wrote;
  }
}

}  // namespace viewsan::rt
