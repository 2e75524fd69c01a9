// The addresses that an execution's allocations get.
//
// A freed block is not used again within the execution, so that a late access finds it freed. The
// exception is a block whose address was stored in an atomic: an allocation may choose to take it,
// which is how ABA bugs show. Between executions the blocks are handed out again in the same order,
// so that the same steps meet the same addresses.
#pragma once

#include <array>
#include <unordered_map>

#include "checks/caller.hpp"
#include "explore/steps/step.hpp"
#include "resources/heap.hpp"

namespace viewsan::rt::explore {

class HeapPlan {
 public:
  Chunk supply(Thread& thread, const Request& request, Caller caller);
  void take_back(Thread& thread, Chunk chunk, Caller caller);

  // The atomic has been given this operand, whose words may be pointers with tags in them.
  void note_stored(Range atomic, const void* operand);

  void begin_execution();
  // Whether a block that the execution allocated is still live.
  bool has_live_blocks() const;
  // Returns all that it kept to the heap.
  void release(Thread& thread);

 private:
  struct Freed {
    Chunk chunk;
    StepNumber step;
    View view;  // A free happens before the next allocation of the same memory.
  };

  struct Shelf {
    std::vector<Chunk> chunks;
    Size next = 0;
    bool has_published = false;
    std::vector<Freed> reusable;
  };

  Chunk reuse(Thread& thread, Shelf& shelf);
  Chunk next_from(Thread& thread, Shelf& shelf, const Request& request);
  Shelf* shelf_of(Chunk chunk);

  std::array<Shelf, kSizeClasses> shelves_;
  std::vector<Shelf*> in_use_;
  struct Loan {
    bool is_out = true;
    bool is_published = false;  // Its address has been stored in an atomic.
  };

  std::unordered_map<Address, Loan> loans_;  // For each chunk on a shelf.
  std::vector<Address> others_;              // The blocks that come from no shelf.
  Size kept_bytes_ = 0;
};

}  // namespace viewsan::rt::explore
