// liburing, which makes its system calls inline. See libraries/rings.hpp.
#include <linux/io_uring.h>

#include "libraries/effects.hpp"
#include "libraries/known/known.hpp"
#include "libraries/rings.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::libraries {
namespace {

// `struct io_uring`, whose layout the inline functions fix.
struct Ring {
  std::array<Address, 2> head_and_tail;
  const u32* mask;
  std::array<Address, 4> other_words;
  const io_uring_sqe* entries;
  u32 first_prepared;
  u32 end_of_prepared;
  std::array<Address, 5> more;
  Address completion_tail;
  std::array<Address, 9> rest_of_completion_queue;
  u32 flags;
  int descriptor;
};

static_assert(offsetof(Ring, completion_tail) == 112 && offsetof(Ring, flags) == 192);

constexpr Operand kRing = argument(0);
constexpr Operand kTail = kRing.field(offsetof(Ring, completion_tail));

void opens(const Use& use) {
  if (static_cast<int>(use.call.result()) < 0) return;
  const Ring& ring = *pointer_to<Ring>(use.value);
  observe([&](Thread&) { ring_opened(ring.descriptor, ring.completion_tail); });
}

void sets_up(const Use& use) {
  const int descriptor = static_cast<int>(use.call.result());
  if (descriptor < 0) return;
  const auto& parameters = *pointer_to<io_uring_params>(use.value);
  observe([&](Thread&) { ring_set_up(descriptor, parameters.cq_off.tail); });
}

void submit_to(int descriptor) {
  observe([&](Thread& thread) { ring_submitting(thread, descriptor); });
}

void enters(const Use& use) {
  if (static_cast<u32>(use.call.argument(1)) != 0) submit_to(static_cast<int>(use.value));
}

// A message to another ring completes there too.
void submits(const Use& use) {
  const Ring& ring = *pointer_to<Ring>(use.value);
  if (ring.first_prepared == ring.end_of_prepared) return;
  releases_word(use.of(ring.completion_tail));
  const Size stride = (ring.flags & IORING_SETUP_SQE128) != 0 ? 2 : 1;
  for (u32 next = ring.first_prepared; next != ring.end_of_prepared; ++next) {
    const io_uring_sqe& entry = ring.entries[(next & *ring.mask) * stride];
    if (entry.opcode == IORING_OP_MSG_RING) submit_to(entry.fd);
  }
}

constexpr Row kRows[] = {
    {"io_uring_queue_init io_uring_queue_init_params io_uring_queue_init_mem",
     {after(opens, argument(1))}},
    {"io_uring_setup", {after(sets_up, argument(1))}},
    {"io_uring_enter*", {before(enters, argument(0))}},
    {"io_uring_submit_and_wait_*", {before(submits, kRing), after(acquires_word, kTail)}},
    {"io_uring_submit*", {before(submits, kRing)}},
    {"__io_uring_get_cqe io_uring_wait_cqe* io_uring_peek*", {after(acquires_word, kTail)}},
};

}  // namespace

constinit const Library kUring{
    .files = "liburing.* liburing-*", .exports = kRows, .is_needed_when_checked = true};

}  // namespace viewsan::rt::libraries
