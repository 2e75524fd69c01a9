// Names for code, stacks and memory that hold in every process, whatever its addresses.
#pragma once

#include "provoke/board.hpp"
#include "threads/stack_depot.hpp"

namespace viewsan::rt::provoke {

void init_keys();

Key program_key();
// Its module is zero for an address outside all modules.
Spot spot_of(Address address);
// Puts the paths of the executable and of the module at `address` on the board.
void name_modules(Board& board, Address address);

// What is kept for a stack at which something is taken or allocated.
struct StackNote {
  std::atomic<Key> key;
  std::atomic<u32> nested_at;  // When it last took a lock inside another.
  std::atomic<u32> looks;      // Since this renewal of the sampler:
  std::atomic<u32> renewal;
};

StackNote& note_of(StackId stack);
// Of its innermost frames. One would not do: without inlining, one function takes every lock.
Key key_of(StackId stack);

Object object_at(Address address);
bool overlaps(Object object, Range range);

}  // namespace viewsan::rt::provoke
