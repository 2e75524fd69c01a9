#include "libraries/rings.hpp"

#include <linux/io_uring.h>

#include <map>

#include "sync/sync.hpp"

namespace viewsan::rt::libraries {
namespace {

// One mapping may hold both queues, so the program may read the tail in either.
struct Ring {
  Size offset = 0;
  std::array<Address, 2> tails{};
};

constinit Lock rings_lock;

// By descriptor. An entry lasts until its number is another ring's.
std::map<int, Ring>& rings() {
  static std::map<int, Ring> instance;
  return instance;
}

}  // namespace

void ring_set_up(int descriptor, Size tail) {
  const std::lock_guard guard(rings_lock);
  rings()[descriptor] = {.offset = tail};
}

void file_mapped(int descriptor, u64 offset, Address start) {
  if (offset != IORING_OFF_SQ_RING && offset != IORING_OFF_CQ_RING) return;
  const std::lock_guard guard(rings_lock);
  const auto ring = rings().find(descriptor);
  if (ring == rings().end()) return;
  ring->second.tails[offset == IORING_OFF_CQ_RING ? 1 : 0] = start + ring->second.offset;
}

void ring_opened(int descriptor, Address tail) {
  const std::lock_guard guard(rings_lock);
  rings()[descriptor] = {.tails = {tail}};
}

void ring_submitting(Thread& thread, int descriptor) {
  std::unique_lock guard(rings_lock);
  const Ring ring = rings().contains(descriptor) ? rings()[descriptor] : Ring();
  guard.unlock();
  for (const Address tail : ring.tails) {
    if (tail != 0) release_at(thread, tail, SyncKind::atomic);
  }
}

}  // namespace viewsan::rt::libraries
