#include "checks/locals.hpp"

#include <cstring>
#include <map>

#include "base/memory_map.hpp"
#include "base/options.hpp"
#include "checks/memory.hpp"
#include "checks/pools.hpp"
#include "report/provoke_hook.hpp"
#include "shadow/lifetime.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {
namespace {

constexpr Size kLargestCleared = 16 * kKiB;

constinit Lock ended_lock;

// By the ends of their memory, and never overlapping.
std::map<Address, EndedThread>& ended_threads() {
  static std::map<Address, EndedThread> threads;
  return threads;
}

// A thread's last touch of a counter or a flag is often a relaxed one, by which the owner learns
// that it may go on. That access is over before the owner can see it.
[[gnu::cold]] void report_races_with_end(Thread& thread, Faults& faults, const Attempt& attempt) {
  std::erase_if(faults.conflicts,
                [](const Conflict& each) { return is_atomic(each.earlier.kind); });
  if (faults && !ignores(thread, AccessKind::write)) report_faults(thread, faults, attempt);
}

}  // namespace

void open_local(Local& local, Address code_address) {
  reset_range(local.extent());
  if (local.size <= 64) {
    for (Address word = local.begin; word < local.extent().end; word += sizeof(__uint128_t)) {
      *pointer_to<volatile __uint128_t>(word) = 0;
    }
  } else if (local.size <= kLargestCleared) {
    std::memset(pointer_to(local.begin), 0, local.size);
  }
  local.declared_at = code_address;
  local.state.store(Local::State::open, std::memory_order_release);
}

void close_local(Thread& thread, Local& local, Local::State after, Address code_address) {
  if (local.state.load(std::memory_order_relaxed) == Local::State::open) {
    if (provoke_hook != nullptr && code_address != 0) [[unlikely]] {
      provoke_hook->freeing(thread, local.extent(), CallStack::at(code_address));
    }
    if (Faults faults = free_range(thread, local.granules())) [[unlikely]] {
      // An untied OpenMP task hands its thread back before its function has returned.
      std::erase_if(faults.conflicts, [&](const Conflict& each) {
        return occupant_at(each.earlier.time).id == local.thread;
      });
      report_races_with_end(thread, faults,
                            {"End of scope", local.extent(), CallStack::at(code_address)});
    }
    forget_benign_races(local.extent());
    forget_pool_blocks(local.extent());
    local.ended_at = code_address;
  }
  local.state.store(after, std::memory_order_release);
}

void end_locals_in(Thread& thread, Range frames, Address code_address) {
  if (thread.locals == nullptr) return;
  while (Local* local = thread.locals->innermost_in(frames)) {
    close_local(thread, *local, Local::State::ended, code_address);
  }
}

void end_thread_memory(Thread& thread) {
  const Range memory{thread.machine_stack.begin, thread.thread_pointer};
  if (!options().check_bounds || !thread.machine_stack.contains(memory.end)) return;
  {
    const std::lock_guard guard(ended_lock);
    auto other = ended_threads().upper_bound(memory.begin);
    while (other != ended_threads().end() && other->second.memory.begin < memory.end) {
      other = ended_threads().erase(other);
    }
    ended_threads().emplace(memory.end, EndedThread{thread.id, memory});
  }
  if (Faults faults = free_range(thread, memory)) {
    const Origin creation{innermost_address(thread.handle->creation.stack), 0};
    report_races_with_end(thread, faults, {"End of the thread", memory, creation});
  }
}

// A thread's descriptor begins with its own address.
bool EndedThread::has_made_way(Address byte) const {
  return kernel_can_read(byte) &&
         (!kernel_can_read(memory.end) || *pointer_to<const Address>(memory.end) != memory.end);
}

std::optional<EndedThread> ended_thread_at(Address address) {
  const std::lock_guard guard(ended_lock);
  const auto entry = ended_threads().upper_bound(address);
  if (entry == ended_threads().end() || !entry->second.memory.contains(address))
    return std::nullopt;
  return entry->second;
}

}  // namespace viewsan::rt
