#include "resources/locals.hpp"

#include <elf.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/uio.h>

#include <map>

#include "resources/spans.hpp"
#include "shadow/lifetime.hpp"

namespace viewsan::rt {
namespace {

// A stale pointer is missed only while its slot is lent again. A longer lap makes that rarer, and
// takes more of the processor's caches.
constexpr Size kShortestLap = 8 * kKiB;
constexpr Size kFewestSlots = 4;

constinit Lock slots_lock;

std::map<Address, Local>& all_slots() {
  static std::map<Address, Local> slots;
  return slots;
}

bool has_executable_stacks() {
  const std::span headers(pointer_to<const Elf64_Phdr>(getauxval(AT_PHDR)), getauxval(AT_PHNUM));
  return std::ranges::any_of(headers, [](const Elf64_Phdr& header) {
    return header.p_type == PT_GNU_STACK && (header.p_flags & PF_X) != 0;
  });
}

// An anchor that has been overwritten, or whose stack is gone, belongs to no frame.
bool is_abandoned(const Local& local) {
  Anchor anchor{};
  const iovec here{&anchor, sizeof anchor};
  const iovec there{pointer_to(local.anchor), sizeof anchor};
  const Range stack = current_thread->machine_stack;
  if (stack.contains(local.anchor)) {
    anchor = *pointer_to<Anchor>(local.anchor);
  } else if (const long result =
                 kernel(SYS_process_vm_readv, kernel_thread_id(), &here, 1, &there, 1, 0);
             result < 0) {
    return result == -EFAULT;
  }
  return anchor.local != &local;
}

}  // namespace

Local* LocalStore::search(unsigned shift) {
  Ring& ring = rings_[shift];
  for (;; ++ring.next, ++ring.skipped) {
    if (ring.next == ring.length) end_lap(ring, shift);
    if (ring.next == ring.slots.size()) {
      Local* fresh = carve(ring, Size{1} << shift);
      if (fresh == nullptr) return nullptr;
      ring.slots.push_back(fresh);
    }
    ring.end = std::min<Size>(ring.length, ring.slots.size());
    if (!ring.slots[ring.next]->is_lent()) return ring.slots[ring.next];
  }
}

// The lap grows while much of it is lent, so a search is short on average.
void LocalStore::end_lap(Ring& ring, unsigned shift) {
  if (nest_.size() > 2 * slot_count_) nest_.clear();
  bool is_crowded = Size{2} * std::exchange(ring.skipped, 0) > ring.length;
  if (is_crowded) {
    Size lent = 0;
    for (Local* local : std::span(ring.slots).first(ring.length)) {
      if (local->is_lent() && is_abandoned(*local)) abandon(*local);
      lent += local->is_lent() ? 1 : 0;
    }
    is_crowded = 4 * lent > ring.length;
  }
  if (is_crowded || ring.length == 0) {
    ring.length = std::max({Size{2} * ring.length, kShortestLap >> shift, kFewestSlots});
  } else {
    ring.next = 0;
  }
}

Local* LocalStore::carve(Ring& ring, Size size) {
  if (ring.spare.empty()) {
    const Span* span = spans.make_large(round_up(size, kRegionSize), kRegionSize);
    if (span == nullptr) return nullptr;
    ring.spare = span->extent;
    if (has_executable_stacks()) {
      kernel(SYS_mprotect, ring.spare.begin, ring.spare.size(), PROT_READ | PROT_WRITE | PROT_EXEC);
    }
  }
  const Address begin = std::exchange(ring.spare.begin, ring.spare.begin + size);
  ++slot_count_;
  const std::lock_guard guard(slots_lock);
  Local& local = all_slots()[begin];
  local.begin = begin;
  return &local;
}

void LocalStore::restart() {
  for (Ring& ring : rings_) {
    for (Local* local : std::span(ring.slots).first(ring.end)) {
      if (local->is_lent()) abandon(*local);
    }
    ring.next = ring.end = ring.length = ring.skipped = 0;
  }
  nest_.clear();
}

void abandon(Local& local) {
  forbid_range(local.granules());
  local.ended_at = 0;
  local.state.store(Local::State::ended, std::memory_order_release);
}

std::array<const Local*, 2> locals_around(Address address) {
  const std::lock_guard guard(slots_lock);
  const auto after = all_slots().upper_bound(address);
  return {after == all_slots().begin() ? nullptr : &std::prev(after)->second,
          after == all_slots().end() ? nullptr : &after->second};
}

}  // namespace viewsan::rt
