// The atomics that GCC emits, and that <sanitizer/tsan_interface_atomic.h> declares.
#include "entry/atomics.hpp"
#include "intercept/wrap.hpp"

// NOLINTBEGIN(readability-identifier-naming)
namespace viewsan::rt {
namespace {

using Type = AtomicOperation::Type;

// These are inlined into the entries, and so have the program's return address.
template <Type Kind, class T, class... Rest>
VIEWSAN_INLINE bool run(const T* atomic, Orders orders, Rest... rest) {
  return run_atomic_at<Kind>(__builtin_return_address(0), Range::of(atomic, sizeof(T)), orders,
                             rest...);
}

template <class T, auto Combine>
VIEWSAN_INLINE T update(T* atomic, T operand, Order order) {
  const contract::Update apply = [](void* result, const void* old, const void* given) {
    T before{};
    T with{};
    __builtin_memcpy_inline(&before, old, sizeof(T));
    __builtin_memcpy_inline(&with, given, sizeof(T));
    const auto after = static_cast<T>(Combine(before, with));
    __builtin_memcpy_inline(result, &after, sizeof(T));
  };
  T old{};
  run<Type::rmw>(atomic, {order}, &old, &operand, apply);
  return old;
}

}  // namespace

#define VIEWSAN_UPDATE(bits, T, name, value)                                                   \
  VIEWSAN_EXPORT T __tsan_atomic##bits##_##name(T* atomic, T operand, Order order) {           \
    return update<T, []([[maybe_unused]] T a, T b) { return value; }>(atomic, operand, order); \
  }

#define VIEWSAN_COMPARE_EXCHANGE(bits, T, name, is_weak)                                     \
  VIEWSAN_EXPORT int __tsan_atomic##bits##_compare_exchange_##name(                          \
      T* atomic, T* expected, T desired, Order success, Order failure) {                     \
    return run<Type::cas>(atomic, {success, failure}, expected, &desired, nullptr, is_weak); \
  }

#define VIEWSAN_ATOMICS(bits, T)                                                                \
  VIEWSAN_EXPORT T __tsan_atomic##bits##_load(const T* atomic, Order order) {                   \
    T value{};                                                                                  \
    run<Type::load>(atomic, {order}, &value, nullptr);                                          \
    return value;                                                                               \
  }                                                                                             \
  VIEWSAN_EXPORT void __tsan_atomic##bits##_store(T* atomic, T value, Order order) {            \
    run<Type::store>(atomic, {order}, nullptr, &value);                                         \
  }                                                                                             \
  VIEWSAN_UPDATE(bits, T, exchange, b)                                                          \
  VIEWSAN_UPDATE(bits, T, fetch_add, a + b)                                                     \
  VIEWSAN_UPDATE(bits, T, fetch_sub, a - b)                                                     \
  VIEWSAN_UPDATE(bits, T, fetch_and, (a & b))                                                   \
  VIEWSAN_UPDATE(bits, T, fetch_or, a | b)                                                      \
  VIEWSAN_UPDATE(bits, T, fetch_xor, a ^ b)                                                     \
  VIEWSAN_UPDATE(bits, T, fetch_nand, ~(a & b))                                                 \
  VIEWSAN_COMPARE_EXCHANGE(bits, T, strong, false)                                              \
  VIEWSAN_COMPARE_EXCHANGE(bits, T, weak, true)                                                 \
  VIEWSAN_EXPORT T __tsan_atomic##bits##_compare_exchange_val(T* atomic, T expected, T desired, \
                                                              Order success, Order failure) {   \
    run<Type::cas>(atomic, {success, failure}, &expected, &desired);                            \
    return expected;                                                                            \
  }

VIEWSAN_ATOMICS(8, u8)
VIEWSAN_ATOMICS(16, u16)
VIEWSAN_ATOMICS(32, u32)
VIEWSAN_ATOMICS(64, u64)
VIEWSAN_ATOMICS(128, __uint128_t)

VIEWSAN_EXPORT void __tsan_atomic_thread_fence(Order order) {
  run_fence_at(__builtin_return_address(0), order);
}
VIEWSAN_EXPORT void __tsan_atomic_signal_fence(Order) {}

}  // namespace viewsan::rt
// NOLINTEND(readability-identifier-naming)
