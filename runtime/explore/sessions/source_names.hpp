// The name by which a line of source refers to the object of a step. Debug information knows no
// names for memory on the heap, but it does know the line and the column of the operation.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/types.hpp"

namespace viewsan::rt::explore {

struct Mention {
  enum class Sort : u8 { plain, atomic, lock, condition, semaphore, barrier };

  Sort sort;
  std::string_view line;
  int column;               // From 1.
  std::string_view callee;  // The library's function that the line calls, if that is known.
};

// As in "pool->mutex". Nothing unless the line is of a form that leaves no doubt.
std::optional<std::string> name_in(const Mention& mention);

}  // namespace viewsan::rt::explore
