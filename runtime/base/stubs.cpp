#include "base/stubs.hpp"

#include <fmt/core.h>

#include <map>

#include "base/lock.hpp"
#include "base/log.hpp"

namespace viewsan::rt {
namespace {

constinit std::array<Stub, arch::kStubCount> stubs;
constinit Lock stubs_lock;

}  // namespace

Address address_of_stub(const Stub& stub) {
  const std::lock_guard guard(stubs_lock);
  static std::map<Stub, Size> numbers;
  const auto [entry, is_new] = numbers.try_emplace(stub, numbers.size());
  if (entry->second >= stubs.size()) {
    fatal(fmt::format("the limit of {} followed functions of libraries is reached", stubs.size()));
  }
  if (is_new) stubs[entry->second] = stub;
  return address_of(&arch::first_stub) + (entry->second * arch::kStubSize);
}

const Stub& stub_numbered(u32 number) { return stubs[number]; }

Address behind_stubs(Address address) {
  while (is_stub(address)) {
    address = stubs[(address - address_of(&arch::first_stub)) / arch::kStubSize].function;
  }
  return address;
}

}  // namespace viewsan::rt
