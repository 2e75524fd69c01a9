// The calls that other allocators have beside `malloc`. They are served from the runtime's heap,
// since programs mix them with `malloc` and `free` as those allocators allow.
#pragma once

#include "checks/allocation.hpp"
#include "intercept/table.hpp"

namespace viewsan::rt {

// What one of their calls asks for. A block to resize keeps its contents.
struct Wish {
  Word block = 0;
  Size count = 1;
  Size size = 0;
  Size alignment = kHeapAlignment;
  bool zeroed = false;
  Way way{};  // By default it may go back in any way.
};

// On failure it returns null, and leaves the old block alone.
void* grant(const Wish& wish, Caller caller);
// The same for a form of `new`: it runs the new-handler until there is memory, or throws.
void* grant_or_throw(const Wish& wish, Caller caller);
int grant_into(Word result, const Wish& wish, Caller caller);

// Whether the code belongs to a library whose `malloc` the runtime's has taken the place of.
bool is_in_other_allocator(Address code_address);

// Once, as the runtime starts, and in a section.
void meet_other_allocators();

inline void give_back(Word block, Caller caller) {
  deallocate(pointer_to(block), caller, {.way = {}});
}

// A row: the arguments are `a` to `f`.
#define VIEWSAN_SERVES(name, result)                                                         \
  VIEWSAN_REPLACE(Word, name, [[maybe_unused]] Word a, [[maybe_unused]] Word b,              \
                  [[maybe_unused]] Word c, [[maybe_unused]] Word d, [[maybe_unused]] Word e, \
                  [[maybe_unused]] Word f) {                                                 \
    [[maybe_unused]] const Caller caller;                                                    \
    return (Word)(result);                                                                   \
  }
#define VIEWSAN_GRANTS(name, ...) VIEWSAN_SERVES(name, grant({__VA_ARGS__}, caller))
#define VIEWSAN_GRANTS_OR_THROWS(name, ...) \
  VIEWSAN_SERVES(name, grant_or_throw({__VA_ARGS__}, caller))
#define VIEWSAN_TAKES_BACK(name) VIEWSAN_SERVES(name, (give_back(a, caller), 0))
// There is no room beyond what was asked for, so that an access there is found.
#define VIEWSAN_TELLS_SIZE(name) VIEWSAN_SERVES(name, usable_size(pointer_to(a)))
#define VIEWSAN_ROUNDS_SIZE(name) VIEWSAN_SERVES(name, a)

}  // namespace viewsan::rt
