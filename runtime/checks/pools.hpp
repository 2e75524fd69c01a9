// The blocks of the program's own allocators, which get the checks that heap blocks get.
#pragma once

#include "checks/caller.hpp"
#include "resources/ledger.hpp"

namespace viewsan::rt {

struct FreedPoolBlock {
  Resource block;
  Acquisition free;
};

void pool_block_allocated(Thread& thread, Range block, Caller caller);
void pool_block_freed(Thread& thread, Address block, Caller caller);
// The memory is no pool any more: its blocks are given back all at once.
void forget_pool_blocks(Range range);

std::optional<FreedPoolBlock> freed_pool_block_at(Address address);

}  // namespace viewsan::rt
