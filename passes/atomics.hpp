// Hands every atomic operation to the runtime, which performs it and updates the views in one step.
#pragma once

#include <array>
#include <utility>
#include <viewsan/contract.hpp>

#include "runtime_calls.hpp"

namespace viewsan::pass {

llvm::Value* order_value(Builder& builder, contract::Order order);

// The runtime's atomic operations on values. They travel in stack buffers that all the operations
// of one function share.
class AtomicCalls {
 public:
  struct CasOrders {
    llvm::Value* success;
    llvm::Value* failure;
    bool weak = false;
  };

  explicit AtomicCalls(llvm::Function& function) : function_(function) {}

  llvm::Value* load(Builder& builder, llvm::Value* address, llvm::Type* type, llvm::Value* order);
  void store(Builder& builder, llvm::Value* address, llvm::Value* value, llvm::Value* order);

  // Returns the old value.
  llvm::Value* modify(Builder& builder, llvm::Value* address, llvm::AtomicRMWInst::BinOp operation,
                      llvm::Value* operand, llvm::Value* order);

  // Returns the old value, and whether it was swapped.
  std::pair<llvm::Value*, llvm::Value*> compare_and_swap(Builder& builder, llvm::Value* address,
                                                         llvm::Value* expected,
                                                         llvm::Value* desired, CasOrders orders);

  // The same on the caller's buffers. Returns whether it swapped.
  static llvm::Value* compare_and_swap_buffers(Builder& builder, llvm::Value* address,
                                               llvm::Value* size, llvm::Value* expected,
                                               llvm::Value* desired, CasOrders orders);

  // Exchanges `size` bytes. The two buffers may be the same.
  void exchange_buffers(Builder& builder, llvm::Value* address, std::uint64_t size,
                        llvm::Value* old, llvm::Value* desired, llvm::Value* order);

  // A buffer that holds the value until the next operation.
  llvm::Value* pass_in(Builder& builder, llvm::Value* value);

 private:
  enum class Role : std::uint8_t { in, out };

  llvm::Value* buffer(Role role, std::uint64_t size);

  llvm::Function& function_;
  std::array<llvm::SmallDenseMap<std::uint64_t, llvm::Value*>, 2> buffers_;
};

// With `check_buffers`, the buffers that the program passes to libatomic get plain checks.
void lower_atomics(llvm::Function& function, bool check_buffers);

}  // namespace viewsan::pass
