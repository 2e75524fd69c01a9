// An access, as a location's history records it.
#pragma once

#include "model/time.hpp"

namespace viewsan::rt {

enum class AccessKind : u8 { write, read, atomic_write, atomic_read };

constexpr bool writes(AccessKind kind) { return (static_cast<u8>(kind) & 1) == 0; }
constexpr bool is_atomic(AccessKind kind) { return kind >= AccessKind::atomic_write; }

// Names the instruction that made an access.
using Site = u32;
inline constexpr Site kNoSite = 0;

// A set of the bytes of one granule.
using Bytes = u8;
inline constexpr Bytes kAllBytes = 0xFF;

struct Record {
  Time time;
  Site site;
  Bytes bytes;
  AccessKind kind;
};

}  // namespace viewsan::rt
