// The vocabulary that every layer shares.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <utility>

#define VIEWSAN_INLINE [[gnu::always_inline]] inline
// For the declaration of a variable on a fast path: it is reached without the offset table.
#define VIEWSAN_LOCAL __attribute__((visibility("hidden")))
#define VIEWSAN_TLS __attribute__((tls_model("initial-exec"))) constinit thread_local

namespace viewsan::rt {

using u8 = std::uint8_t;
using u16 = std::uint16_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using Address = std::uintptr_t;
using Size = std::size_t;

inline constexpr Size kKiB = 1024;
inline constexpr Size kMiB = 1024 * kKiB;
inline constexpr Size kPageSize = 4 * kKiB;

constexpr Address round_down(Address value, Size unit) { return value & ~(unit - 1); }
constexpr Address round_up(Address value, Size unit) { return round_down(value + unit - 1, unit); }

template <class T>
Address address_of(T* pointer) {
  return reinterpret_cast<Address>(pointer);
}

template <class T = void>
T* pointer_to(Address address) {
  return reinterpret_cast<T*>(address);
}

struct Range {
  Address begin = 0;
  Address end = 0;

  static Range of(const volatile void* start, Size size) {
    return {address_of(start), address_of(start) + size};
  }
  constexpr Size size() const { return end - begin; }
  constexpr bool empty() const { return end <= begin; }
  constexpr bool contains(Address address) const { return begin <= address && address < end; }
  constexpr Range operator&(Range other) const {
    return {std::max(begin, other.begin), std::min(end, other.end)};
  }
  bool operator==(const Range&) const = default;
};

// The numbers from `first` on, in the form that takes one comparison.
struct Interval {
  u64 first = 0;
  u64 count = 0;

  bool contains(u64 number) const { return number - first < count; }
};

// Calls `visit` with each part of `range` that lies between two multiples of `unit`.
template <class Visit>
VIEWSAN_INLINE void for_each_piece(Range range, Size unit, Visit visit) {
  for (Address next = range.begin; next < range.end;) {
    const Range piece{next, std::min(round_down(next, unit) + unit, range.end)};
    [[clang::always_inline]] visit(piece);
    next = piece.end;
  }
}

}  // namespace viewsan::rt
