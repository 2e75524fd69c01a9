// Which function each of the stubs stands in for. A stub is never given back.
#pragma once

#include "arch/stubs.hpp"
#include "base/types.hpp"

namespace viewsan::rt {

namespace libraries {
struct Row;
}

struct Stub {
  Address function = 0;
  const libraries::Row* row = nullptr;
  Address library = 0;  // Its first address, where the row serves any library.

  auto operator<=>(const Stub&) const = default;
};

// Equal stubs have one address.
Address address_of_stub(const Stub& stub);
const Stub& stub_numbered(u32 number);

inline bool is_stub(Address address) {
  return address - address_of(&arch::first_stub) < arch::kStubCount * arch::kStubSize;
}

// The function that a call of `address` comes to.
Address behind_stubs(Address address);

}  // namespace viewsan::rt
