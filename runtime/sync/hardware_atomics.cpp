#include "sync/hardware_atomics.hpp"

#include <vector>

namespace viewsan::rt {

// The compiler reserves these names for its built-in functions.
void libatomic_load(Size, void*, void*, int) asm("__atomic_load");
void libatomic_store(Size, void*, const void*, int) asm("__atomic_store");
bool libatomic_cas(Size, void*, void*, const void*, int, int) asm("__atomic_compare_exchange");

void execute_with_libatomic(AtomicOperation& operation) {
  void* object = pointer_to(operation.range.begin);
  const Size size = operation.range.size();
  const auto swap_in = [&](const void* value) {
    return libatomic_cas(size, object, operation.old, value, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
  };
  operation.wrote = operation.type != AtomicOperation::Type::load;
  switch (operation.type) {
    case AtomicOperation::Type::load:
      return libatomic_load(size, object, operation.old, __ATOMIC_SEQ_CST);
    case AtomicOperation::Type::store:
      return libatomic_store(size, object, operation.operand, __ATOMIC_SEQ_CST);
    case AtomicOperation::Type::cas:
      operation.wrote = swap_in(operation.operand);
      return;
    case AtomicOperation::Type::rmw:
      break;
  }
  // An exchange may be given one buffer for both its operand and its result.
  std::vector<u8> operand(size);
  std::vector<u8> next(size);
  std::memcpy(operand.data(), operation.operand, size);
  libatomic_load(size, object, operation.old, __ATOMIC_SEQ_CST);
  do {
    operation.update(next.data(), operation.old, operand.data());
  } while (!swap_in(next.data()));
}

}  // namespace viewsan::rt
