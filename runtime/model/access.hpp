// Which accesses conflict, and which a location's history can do without.
#pragma once

#include "base/types.hpp"

namespace viewsan::rt {

enum class AccessKind : u8 { write, read, atomic_write, atomic_read };

inline constexpr AccessKind kAccessKinds[] = {AccessKind::write, AccessKind::read,
                                              AccessKind::atomic_write, AccessKind::atomic_read};

constexpr bool writes(AccessKind kind) { return (static_cast<u8>(kind) & 1) == 0; }
constexpr bool is_atomic(AccessKind kind) { return kind >= AccessKind::atomic_write; }

// Two accesses to one byte race when they conflict and the later thread has not seen the earlier.
constexpr bool conflict(AccessKind one, AccessKind other) {
  return (writes(one) || writes(other)) && !(is_atomic(one) && is_atomic(other));
}

// An access that has seen `earlier` takes its place when all that conflicts with `earlier`
// conflicts with it too: whoever has not seen the earlier one has not seen the later.
constexpr bool supersedes(AccessKind later, AccessKind earlier) {
  return (writes(later) || !writes(earlier)) && (!is_atomic(later) || is_atomic(earlier));
}

}  // namespace viewsan::rt
