// A block that only the kernel, or memory outside the heap, points to is not lost.
// case: clean
// case: leak env:BROKEN=1
// expect: leak of 11 bytes
// expect: leak of 12 bytes
// expect: leak of 13 bytes
// expect: leak of 65536 bytes
#include "../support/scenario.h"

#include <signal.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/shm.h>

SCENARIO(epoll_key) {
  static volatile int epoll, event;
  epoll = epoll_create1(0), event = eventfd(0, 0);
  CHECK(epoll_ctl(epoll, EPOLL_CTL_ADD, event, &(struct epoll_event){EPOLLIN, {malloc(11)}}) == 0);
  if (broken) epoll_ctl(epoll, EPOLL_CTL_DEL, event, NULL);
}

SCENARIO(program_break) {
  *(void* volatile*)sbrk(4096) = malloc(12);
  if (broken) sbrk(-4096);
}

SCENARIO(segment) {
  const int id = shmget(IPC_PRIVATE, 4096, 0600);
  void* segment = shmat(id, NULL, 0);
  shmctl(id, IPC_RMID, NULL);
  *(void* volatile*)segment = malloc(13);
  if (broken) shmdt(segment);
}

SCENARIO(signal_stack) {
  CHECK(sigaltstack(&(stack_t){malloc(65536), 0, 65536}, NULL) == 0);
  if (broken) sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL);
}

SCENARIO(locking_all_leaves_the_shadow_alone) { CHECK(mlockall(MCL_CURRENT | MCL_FUTURE) == 0); }
