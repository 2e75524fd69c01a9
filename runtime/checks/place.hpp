// What the memory at an address is.
#pragma once

#include <optional>

#include "threads/thread.hpp"

namespace viewsan::rt {

struct Place {
  std::string description;  // As in "'payload' (4 bytes, global)".
  std::string global{};
  std::vector<Step> steps{};  // Its free and its allocation, where it has them.
  bool is_heap = false;
};

Step step_of(std::string action, const Acquisition& acquisition);
Place describe_place(Range range);

// `freed_block` is the block that started at `address`, if it was freed before.
[[gnu::cold]] void report_bad_free(Thread& thread, Address address,
                                   std::optional<Range> freed_block, std::string_view noun,
                                   Origin origin);

// As in "'ready'", for the middle of a sentence.
std::string name_of_object(Address address, std::string_view noun);

}  // namespace viewsan::rt
