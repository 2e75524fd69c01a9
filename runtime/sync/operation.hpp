// An atomic operation, and what is kept of it to explain a missing edge.
#pragma once

#include "model/rules.hpp"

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
  // An exploration tells stores apart by their sync variable, so even a relaxed one needs that.
  bool is_explored = false;

  // The outcome, with the first bytes of the values.
  bool wrote = false;
  u64 value_read = 0;
  u64 value_written = 0;

  VIEWSAN_INLINE AccessKind kind() const {
    return wrote ? AccessKind::atomic_write : AccessKind::atomic_read;
  }
  VIEWSAN_INLINE Order order_taken() const {
    return type == Type::cas && !wrote ? failure_order : order;
  }
};

// What a trace keeps of an atomic access, and an atomic of its last store.
struct AtomicDetail {
  static constexpr u64 kPositions = 1U << 23;

  u64 order : 3;
  u64 store_position : 23;  // In the trace of the thread whose store was read.
  u64 store_time : 38;      // As in a cell.

  static u64 time_bits(Time time) { return Cell(time, kNoSite, 0).bits() >> contract::kTimeShift; }
  // A detail without an order.
  static u64 of_store(Cell stamp, u64 position) {
    return (stamp.bits() & contract::kTimeMask) | position % kPositions << 3;
  }
};

}  // namespace viewsan::rt
