// The atomics of <sanitizer/tsan_interface_atomic.h>, which become those that the pass emits.
#include <viewsan/contract.hpp>

#include "intercept/wrap.hpp"

// NOLINTBEGIN(readability-identifier-naming)
namespace viewsan::rt {
namespace {

using contract::Order;

template <class T, auto Combine>
T update(T* atomic, T operand, Order order) {
  const contract::Update apply = [](void* result, const void* old, const void* given) {
    T before{};
    T with{};
    __builtin_memcpy_inline(&before, old, sizeof(T));
    __builtin_memcpy_inline(&with, given, sizeof(T));
    const auto after = static_cast<T>(Combine(before, with));
    __builtin_memcpy_inline(result, &after, sizeof(T));
  };
  T old{};
  __viewsan_atomic_rmw(atomic, sizeof(T), &old, &operand, apply, order);
  return old;
}

}  // namespace

#define VIEWSAN_UPDATE(bits, T, name, value)                                                   \
  VIEWSAN_EXPORT T __tsan_atomic##bits##_##name(T* atomic, T operand, Order order) {           \
    return update<T, []([[maybe_unused]] T a, T b) { return value; }>(atomic, operand, order); \
  }

#define VIEWSAN_COMPARE_EXCHANGE(bits, T, name, is_weak)                                           \
  VIEWSAN_EXPORT int __tsan_atomic##bits##_compare_exchange_##name(                                \
      T* atomic, T* expected, T desired, Order success, Order failure) {                           \
    return __viewsan_atomic_cas(atomic, sizeof(T), expected, &desired, success, failure, is_weak); \
  }

#define VIEWSAN_ATOMICS(bits, T)                                                                \
  VIEWSAN_EXPORT T __tsan_atomic##bits##_load(const T* atomic, Order order) {                   \
    T value{};                                                                                  \
    __viewsan_atomic_load(atomic, sizeof(T), &value, order);                                    \
    return value;                                                                               \
  }                                                                                             \
  VIEWSAN_EXPORT void __tsan_atomic##bits##_store(T* atomic, T value, Order order) {            \
    __viewsan_atomic_store(atomic, sizeof(T), &value, order);                                   \
  }                                                                                             \
  VIEWSAN_UPDATE(bits, T, exchange, b)                                                          \
  VIEWSAN_UPDATE(bits, T, fetch_add, a + b)                                                     \
  VIEWSAN_UPDATE(bits, T, fetch_sub, a - b)                                                     \
  VIEWSAN_UPDATE(bits, T, fetch_and, (a & b))                                                   \
  VIEWSAN_UPDATE(bits, T, fetch_or, a | b)                                                      \
  VIEWSAN_UPDATE(bits, T, fetch_xor, a ^ b)                                                     \
  VIEWSAN_UPDATE(bits, T, fetch_nand, ~(a & b))                                                 \
  VIEWSAN_COMPARE_EXCHANGE(bits, T, strong, 0)                                                  \
  VIEWSAN_COMPARE_EXCHANGE(bits, T, weak, 1)                                                    \
  VIEWSAN_EXPORT T __tsan_atomic##bits##_compare_exchange_val(T* atomic, T expected, T desired, \
                                                              Order success, Order failure) {   \
    __viewsan_atomic_cas(atomic, sizeof(T), &expected, &desired, success, failure, 0);          \
    return expected;                                                                            \
  }

VIEWSAN_ATOMICS(8, u8)
VIEWSAN_ATOMICS(16, u16)
VIEWSAN_ATOMICS(32, u32)
VIEWSAN_ATOMICS(64, u64)
VIEWSAN_ATOMICS(128, __uint128_t)

VIEWSAN_EXPORT void __tsan_atomic_thread_fence(Order order) { __viewsan_atomic_fence(order); }
VIEWSAN_EXPORT void __tsan_atomic_signal_fence(Order) {}

}  // namespace viewsan::rt
// NOLINTEND(readability-identifier-naming)
