// For entries other than the pass's, which know the code address of the operation themselves.
#pragma once

#include "sync/operation.hpp"

namespace viewsan::rt {

struct Orders {
  Order success;
  Order failure = Order::relaxed;
};

// Returns whether it wrote. The other parameters are those of `AtomicOperation`.
template <AtomicOperation::Type Kind>
bool run_atomic_at(const void* code_address, Range range, Orders orders, void* old,
                   const void* operand, contract::Update update = nullptr, bool is_weak = false);

void run_fence_at(const void* code_address, Order order);

}  // namespace viewsan::rt
