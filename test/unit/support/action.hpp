// One step of a trace, which both the runtime and the naive model can play.
#pragma once

#include <ostream>
#include <viewsan/contract.hpp>

#include "base/types.hpp"

namespace viewsan::rt::test {

using contract::Order;

// Traces touch the first bytes of an arena. A freed or reused block may reach beyond them.
inline constexpr Size kTracedBytes = 1536;
// A region of shadow memory begins at this offset.
inline constexpr Size kRegionOffset = 1024;
inline constexpr Size kMostActions = 1024;

enum class Verb : u8 {
  read,
  write,
  load,
  store,
  rmw,
  cas,
  failed_cas,
  lock,
  unlock,
  free,
  reuse,
  fence,
  fork,
  finish,
  join,
  detach,
  wear_slot,  // Brings the thread close to the last epoch of its slot.
  renew_slots,
};

struct Action {
  Verb verb;
  Size thread;
  Range range{};  // Offsets into the arena.
  Order order = Order::relaxed;
  Size other = 0;  // The thread that is forked, joined or detached.
  Address site = 0;
  bool tested_inline = false;
};

inline std::ostream& operator<<(std::ostream& out, const Action& action) {
  constexpr const char* kVerbs[] = {"read",   "write",      "load",       "store",  "rmw",
                                    "cas",    "failed_cas", "lock",       "unlock", "free",
                                    "reuse",  "fence",      "fork",       "finish", "join",
                                    "detach", "wear_slot",  "renew_slots"};
  return out << 'T' << action.thread << ' ' << kVerbs[static_cast<Size>(action.verb)] << " ["
             << action.range.begin << ", " << action.range.end << ") order "
             << static_cast<int>(action.order) << " other " << action.other << " site "
             << action.site << (action.tested_inline ? " inline" : "");
}

}  // namespace viewsan::rt::test
