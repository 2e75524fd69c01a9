#include "checks/pools.hpp"

#include "checks/memory.hpp"
#include "checks/place.hpp"
#include "shadow/lifetime.hpp"

namespace viewsan::rt {
namespace {

constinit Lock pools_lock;
constinit std::atomic<bool> has_pools = false;

// By the address of their ends, and never overlapping.
std::map<Address, FreedPoolBlock>& freed_blocks() {
  static std::map<Address, FreedPoolBlock> blocks;
  return blocks;
}

void forget_freed(Range range) {
  const std::lock_guard guard(pools_lock);
  auto entry = freed_blocks().upper_bound(range.begin);
  while (entry != freed_blocks().end() && entry->second.block.handle < range.end) {
    entry = freed_blocks().erase(entry);
  }
}

std::optional<Range> freed_block_starting_at(Address address) {
  const std::optional<FreedPoolBlock> freed = freed_pool_block_at(address);
  if (!freed || freed->block.handle != address) return std::nullopt;
  return freed->block.memory();
}

}  // namespace

void pool_block_allocated(Thread& thread, Range block, Caller caller) {
  has_pools = true;
  forget_freed(block);
  reset_range(block);
  ledger().enter({ResourceType::pool_block, block.begin, thread.acquisition(caller.origin()),
                  "pool block", "", block.size()});
}

void pool_block_freed(Thread& thread, Address block, Caller caller) {
  const std::optional<Resource> entry = ledger().strike(ResourceType::pool_block, block);
  if (!entry) {
    return report_bad_free(thread, block, freed_block_starting_at(block), "pool block",
                           caller.origin());
  }
  {
    const std::lock_guard guard(pools_lock);
    freed_blocks()[entry->memory().end] = {*entry, thread.acquisition(caller.origin())};
  }
  if (const Faults faults = free_range(thread, entry->memory())) {
    report_faults(thread, faults, {"Free", entry->memory(), caller.origin()});
  }
}

void forget_pool_blocks(Range range) {
  if (!has_pools.load(std::memory_order_relaxed)) return;
  ledger().strike_range(ResourceType::pool_block, range);
  forget_freed(range);
}

std::optional<FreedPoolBlock> freed_pool_block_at(Address address) {
  const std::lock_guard guard(pools_lock);
  const auto entry = freed_blocks().upper_bound(address);
  if (entry == freed_blocks().end() || entry->second.block.handle > address) return std::nullopt;
  return entry->second;
}

}  // namespace viewsan::rt
