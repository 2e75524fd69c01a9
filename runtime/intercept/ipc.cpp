// The kernel's other means of passing data and taking turns: System V's message queues and
// semaphores, file locks, and the calls that move data from one descriptor to another.
#include <array>

#include "checks/descriptors.hpp"
#include "intercept/table.hpp"

namespace viewsan::rt {
namespace {

// Nothing tells a process that such an object is gone, so they share a bounded number of channels.
using Channels = std::array<Channel, 64>;

constinit Channels queues;
constinit Channels semaphores;

void sending(Channels& channels, unsigned id) {
  observe([&](Thread& thread) { channels[id % channels.size()].send(thread); });
}

void received(Channels& channels, unsigned id) {
  observe([&](Thread& thread) { channels[id % channels.size()].receive(thread); });
}

// It is done on both sides of the call, which may wait for its input.
void forward(Word from, Word to) {
  descriptor_received(static_cast<int>(from));
  descriptor_sending(static_cast<int>(to));
}

}  // namespace

VIEWSAN_BEFORE(msgsnd, int queue, Memory message, long size) {
  call.reads(message, size + static_cast<long>(sizeof(long)));
  sending(queues, queue);
}
VIEWSAN_AFTER(msgrcv, long size, int queue, Memory message) {
  if (size < 0) return;
  received(queues, queue);
  call.writes(message, size + static_cast<long>(sizeof(long)));
}

#define VIEWSAN_OPERATES_ON_SEMAPHORES(name)                                                       \
  VIEWSAN_ROW(name, sending(semaphores, a), apply_row(row, call, result, a), int error, int set) { \
    if (error == 0) received(semaphores, set);                                                     \
  }

VIEWSAN_OPERATES_ON_SEMAPHORES(semop)
VIEWSAN_OPERATES_ON_SEMAPHORES(semtimedop)

#define VIEWSAN_LOCKS_FILE(name)                                                \
  VIEWSAN_WRAP(int, name, int descriptor, int operation, off_t length) {        \
    descriptor_using(descriptor, Caller());                                     \
    descriptor_locking(descriptor);                                             \
    const int error = real(descriptor, operation, length);                      \
    if (error == 0) descriptor_received(descriptor);                            \
    if (error != 0 && errno == EBADF) descriptor_refused(descriptor, Caller()); \
    return error;                                                               \
  }

VIEWSAN_LOCKS_FILE(flock)
VIEWSAN_LOCKS_FILE(lockf)
VIEWSAN_ALIAS(lockf64, lockf);

#define VIEWSAN_FORWARDS(name, from, to)                                     \
  VIEWSAN_WRAP(long, name, Word a, Word b, Word c, Word d, Word e, Word f) { \
    descriptor_using(static_cast<int>(from), Caller());                      \
    descriptor_using(static_cast<int>(to), Caller());                        \
    forward(from, to);                                                       \
    const long moved = real(a, b, c, d, e, f);                               \
    if (moved >= 0) forward(from, to);                                       \
    return moved;                                                            \
  }

VIEWSAN_FORWARDS(splice, a, c)
VIEWSAN_FORWARDS(copy_file_range, a, c)
VIEWSAN_FORWARDS(tee, a, b)

}  // namespace viewsan::rt
