// The objects that lie at or near an address: blocks, locals and globals.
#pragma once

#include <viewsan/contract.hpp>

#include "resources/locals.hpp"

namespace viewsan::rt {

struct Object {
  enum class State : u8 { live, freed, out_of_scope };

  Range extent;
  State state = State::live;
  std::string description{};  // As in "'counts' (32 bytes, local of T1)".
  std::string global{};
  std::vector<Step> steps{};  // Its end and its beginning, where they are known.
  bool is_reused = false;     // Others have had its memory, and are forgotten.
};

// Those that hold the byte or are next to it. A pool's blocks come before what the pool lies in.
std::vector<Object> objects_near(Address byte);

Object object_of(const Local& local);
Object object_of(const contract::Object& object, Range extent, ThreadId user);

// As in "'counts'", or "a temporary".
std::string title_of(const Local& local);

}  // namespace viewsan::rt
