// A race that is reported ends the search, so plain accesses need not be steps. One that is
// suppressed does not, and what it can break shows only if threads switch at its accesses. So an
// execution notes the sites of such races, and in later ones they are steps.
#pragma once

#include <unordered_map>
#include <vector>

#include "explore/steps/record.hpp"

namespace viewsan::rt::explore {

class RacingSites {
 public:
  // While any are known, every access that misses inline takes the long way.
  void adopt(std::span<const Fingerprint> known);

  bool contain(Address code_address) {
    return !known_.empty() && std::ranges::count(known_, fingerprint_of(code_address)) != 0;
  }
  void note(Address code_address, Record& record);

 private:
  Fingerprint fingerprint_of(Address code_address);

  std::vector<Fingerprint> known_;
  std::unordered_map<Address, Fingerprint> fingerprints_;
};

}  // namespace viewsan::rt::explore
