// What a table calls the objects of its steps: by the user's name, or else by a number.
#pragma once

#include <map>

#include "explore/sessions/source_names.hpp"
#include "explore/steps/record.hpp"

namespace viewsan::rt::explore {

// The stack from the user's own frame outwards, past those of any installed library. It is empty if
// all are the standard library's.
Stack users_part(Stack stack);

class Names {
 public:
  explicit Names(const Record& record) : record_(record) {}

  // As in "'head'" or "atomic #2".
  const std::string& of(const Step& step, std::string_view noun);
  // Empty when it is not known.
  std::string of_access(const Stack& stack);
  // Null unless the value points into the heap.
  std::optional<std::string> of_pointer(u64 value);

 private:
  std::optional<std::string> in_source(const Stack& stack, Mention::Sort sort);
  std::optional<std::string> in_source(const Step& step);
  std::string look_up(const Step& step, std::string_view noun);

  const Record& record_;
  std::map<std::pair<Address, std::string_view>, std::string> names_;
  std::map<std::string, u32> uses_;
  std::map<Address, Size> blocks_;
  std::map<std::string, std::string> sources_;
};

}  // namespace viewsan::rt::explore
