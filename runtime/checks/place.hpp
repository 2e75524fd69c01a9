// What the memory at an address is.
#pragma once

#include "report/finding.hpp"

namespace viewsan::rt {

struct Place {
  std::string description;  // As in "'payload' (4 bytes, global)".
  std::string global{};
  std::vector<Step> steps{};  // Its free and its allocation, where it has them.
  bool is_heap = false;
};

Place describe_place(Range range);

// As in "'ready'", for the middle of a sentence.
std::string name_of_object(Address address, std::string_view noun);

}  // namespace viewsan::rt
