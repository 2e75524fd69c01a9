// The kernel's other means of passing data and taking turns: message queues, System V's
// semaphores, file locks, and the calls that move data from one descriptor to another.
#include <mqueue.h>
#include <sys/msg.h>
#include <sys/sem.h>
#include <sys/shm.h>

#include <array>

#include "intercept/io.hpp"
#include "process/lifecycle.hpp"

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

template <class Perform>
Word forwarded(const Call& call, Word from, Word to, Perform perform) {
  before_use(call, from);
  before_use(call, to);
  forward(from, to);
  const Word result = perform();
  after_use(call, from, result);
  if (after_use(call, to, result)) forward(from, to);
  return result;
}

template <class Status>
Touch status_of_object(Word command, Word status) {
  return as_int(command) == IPC_STAT ? out<Status>(status) : in(0, 0);
}

}  // namespace

// A message may set off a notification.
VIEWSAN_SENDS(mq_send, offer.add({b, b + c}); hand_to_libc(), if_done(result) ? c : 0)
VIEWSAN_FORMS(mq_send, mq_timedsend)
VIEWSAN_RECEIVES(mq_receive, out(b, result), out<unsigned>(d))
VIEWSAN_FORMS(mq_receive, mq_timedreceive)
VIEWSAN_USES(mq_getattr, out<mq_attr>(b))
VIEWSAN_USES(mq_setattr, in<long>(b), out<mq_attr>(c))

VIEWSAN_AROUND(msgsnd) {
  Offer offer(call.caller);
  offer.add({b, b + sizeof(long) + c});
  sending(queues, a);
  const Word result = real(a, b, c, d, e, f);
  offer.settle(if_done(result) ? kNoLimit : 0);
  return result;
}
VIEWSAN_AFTER(msgrcv, long size, int queue, Memory message) {
  if (size < 0) return;
  received(queues, queue);
  call.writes(message, size + static_cast<long>(sizeof(long)));
}
VIEWSAN_TOUCHES(msgctl, if_done, status_of_object<msqid_ds>(b, c))
VIEWSAN_TOUCHES(shmctl, if_done, status_of_object<shmid_ds>(b, c))

VIEWSAN_ROW(semop, sending(semaphores, a), apply_row(row, call, result, a), int error, int set) {
  if (error == 0) received(semaphores, set);
}
VIEWSAN_FORMS(semop, semtimedop)

// Setting a value wakes those that wait for it, and reading one sees the operations so far.
VIEWSAN_AROUND(semctl) {
  if (as_int(c) == SETVAL || as_int(c) == SETALL) sending(semaphores, a);
  const Word result = real(a, b, c, d, e, f);
  if (if_done(result) && (as_int(c) == GETVAL || as_int(c) == GETALL)) received(semaphores, a);
  return result;
}

VIEWSAN_USES_AND(flock, descriptor_locking(as_int(a)), descriptor_received(as_int(a)))
VIEWSAN_FORMS(flock, lockf, lockf64)

#define VIEWSAN_FORWARDS(name, from, to, ...)                                              \
  VIEWSAN_AROUND(name) {                                                                   \
    const Word result = forwarded(call, from, to, [&] { return real(a, b, c, d, e, f); }); \
    if (if_done(result)) check_touches(call, {__VA_ARGS__});                               \
    return result;                                                                         \
  }

VIEWSAN_FORWARDS(splice, a, c, out<off_t>(b), out<off_t>(d))
VIEWSAN_FORMS(splice, copy_file_range)
VIEWSAN_FORWARDS(tee, a, b)
VIEWSAN_FORWARDS(sendfile, b, a, out<off_t>(c))
VIEWSAN_FORMS(sendfile, sendfile64)

// The other process's side is not checked.
VIEWSAN_ACCESSES(process_vm_readv, long size, int /*process*/, const iovec* parts, Size count) {
  if (size > 0) fills_parts(call, {parts, count}, size);
}
VIEWSAN_AROUND(process_vm_writev) {
  Offer offer(call.caller);
  offer_parts(call, offer, parts_at(b, c));
  const Word result = real(a, b, c, d, e, f);
  offer.settle(count_of(result));
  return result;
}

VIEWSAN_SYSTEM_CALLS(mq_timedsend, mq_timedreceive, msgsnd, msgrcv, msgctl, shmctl, semop,
                     semtimedop, semctl, flock, splice, copy_file_range, tee, sendfile,
                     process_vm_readv, process_vm_writev)

}  // namespace viewsan::rt
