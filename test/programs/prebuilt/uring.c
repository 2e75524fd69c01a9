// Requests through io_uring. Each broken scenario races on the variable of its name.
//
// case: clean full -luring
// case: data-race full -luring env:BROKEN=1
// expect: race on 'data_wait'
// expect: race on 'data_timeout'
// expect: race on 'data_batch'
// expect: race on 'data_message'
// expect: race on 'data_raw'
#include "../support/scenario.h"

#include <liburing.h>
#include <sys/mman.h>
#include <sys/syscall.h>

static struct io_uring rings[2];

static void open_rings(void) {
  for (int i = 0; i < 2; ++i) {
    if (rings[i].ring_fd != 0) io_uring_queue_exit(&rings[i]);
    CHECK(io_uring_queue_init(4, &rings[i], 0) == 0);
  }
}

static void submit(void) {
  io_uring_prep_nop(io_uring_get_sqe(&rings[0]));
  CHECK(io_uring_submit(&rings[0]) == 1);
}

static void send_message(void) {
  io_uring_prep_msg_ring(io_uring_get_sqe(&rings[1]), rings[0].ring_fd, 0, 0, 0);
  CHECK(io_uring_submit(&rings[1]) == 1);
}

static struct io_uring_cqe* done;
static struct __kernel_timespec minute = {60, 0};

ORDERING(wait, open_rings(), submit(), CHECK(io_uring_wait_cqe(rings, &done) == 0))
ORDERING(timeout, open_rings(), submit(), CHECK(io_uring_wait_cqe_timeout(rings, &done, &minute) == 0))
ORDERING(batch, open_rings(), submit(), CHECK(io_uring_peek_batch_cqe(rings, &done, 1) == 1))
ORDERING(message, open_rings(), send_message(), CHECK(io_uring_wait_cqe(rings, &done) == 0))

// Without the library. A zeroed entry is a request to do nothing.
static struct io_uring_params layout;
static int descriptor;
static char* queues;

static void set_up(void) {
  descriptor = syscall(SYS_io_uring_setup, 4, &layout);
  queues = mmap(NULL, layout.cq_off.cqes, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
  CHECK(queues != MAP_FAILED);
}

static void enter(void) {
  __atomic_store_n((unsigned*)(queues + layout.sq_off.tail), 1, __ATOMIC_RELEASE);
  CHECK(syscall(SYS_io_uring_enter, descriptor, 1, 0, 0, NULL, 0) == 1);
}

ORDERING(raw, set_up(), enter(),
         CHECK(__atomic_load_n((unsigned*)(queues + layout.cq_off.tail), __ATOMIC_ACQUIRE) == 1))
