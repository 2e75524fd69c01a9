// Atomic operations. The operation, the movement of views and the record of the access are one step
// under the lock of the atomic's sync object, so no load can get a value without its view.
#pragma once

#include "model/rules.hpp"
#include "races/accesses.hpp"

namespace viewsan::rt {

struct AtomicOperation {
  enum class Type : u8 { load, store, rmw, cas };

  Type type;
  Range range;
  Order order;
  Order failure_order = Order::relaxed;
  void* old = nullptr;            // Receives the value read. For a CAS it holds the expected one.
  const void* operand = nullptr;  // The value to store, or the operand of `update`.
  contract::Update update = nullptr;
  bool wrote = false;  // The outcome.
};

// What a trace keeps of an atomic access, and an atomic of its last store, for the missing edge.
struct AtomicDetail {
  static constexpr u64 kPositions = 1U << 23;

  u64 order : 3;
  u64 store_position : 23;  // In the trace of the thread whose store was read.
  u64 store_time : 38;

  // `store` is the bits of a detail without an order.
  static u64 bits_of(Order order, u64 store) { return store | static_cast<u64>(order); }
};

inline constinit bool cosmo_selected = false;
inline void select_model(bool cosmo) { cosmo_selected = cosmo; }

// On the hardware alone.
void execute(AtomicOperation& operation);
Faults execute(Thread& thread, AtomicOperation& operation, Origin origin);
// In the C++ model, for a thread whose permit has not served.
Faults execute_without_permit(Thread& thread, AtomicOperation& operation, Origin origin);
void fence(Thread& thread, Order order);

// The join of the views stored at the atomics that overlap the range.
View stored_view_at(Range range);

}  // namespace viewsan::rt
