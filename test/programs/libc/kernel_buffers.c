// The kernel reads only what it takes, and answers a bad pointer with EFAULT.
// case: clean
// case: data-race here env:BROKEN=1
// case: clean -O2 -D_FORTIFY_SOURCE=2 env:RUN=sender_is_told
// case: use-after-free env:RUN=freed_buffer
#include "../support/scenario.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/msg.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>

enum { kSize = 1 << 23 };  // More than a socket holds.

static int ends[2];
static char* buffer;

static void connect_ends(int type) { CHECK(socketpair(AF_UNIX, type, 0, ends) == 0); }
static void close_ends(void) { close(ends[0]), close(ends[1]); }

static struct iovec* halves(void) {
  static struct iovec parts[2];
  parts[0] = (struct iovec){buffer, kSize / 2};
  parts[1] = (struct iovec){buffer + kSize / 2, kSize / 2};
  return parts;
}

static void poke(void) { buffer[broken ? 100 : kSize - 100] = 1; }

#define SHORT(id, call)                                           \
  static void send_##id(void) { CHECK(call < kSize / 2); }        \
  SCENARIO(id) {                                                  \
    for (int order = 0; order < 2; ++order) {                     \
      connect_ends(SOCK_STREAM | SOCK_NONBLOCK);                  \
      buffer = calloc(kSize, 1);                                  \
      order ? unordered(poke, send_##id) : unordered(send_##id, poke); \
      free(buffer), close_ends();                                 \
    }                                                             \
  }

// clang-format off
SHORT(write, write(ends[1], buffer, kSize))  // HERE
SHORT(writev, writev(ends[1], halves(), 2))  // HERE
SHORT(sendto, sendto(ends[1], buffer, kSize, 0, NULL, 0))  // HERE
SHORT(sendmsg, sendmsg(ends[1], &(struct msghdr){NULL, 0, halves(), 2}, 0))  // HERE
SHORT(raw_write, syscall(SYS_write, ends[1], buffer, kSize))  // HERE
// clang-format on

static void send_all(void) { CHECK(write(ends[1], buffer, kSize) == kSize); }

// The write has not returned when its first byte arrives.
SCENARIO(receiver_may_reuse_what_has_arrived) {
  static char sink[1 << 16];
  connect_ends(SOCK_STREAM), buffer = calloc(kSize, 1);
  const pthread_t sender = start(send_all);
  for (long count = 0; count < kSize; buffer[0] = 1) count += read(ends[0], sink, sizeof sink);
  join(sender), free(buffer), close_ends();
}

ALONE(freed_buffer) {
  connect_ends(SOCK_STREAM), free(buffer = malloc(8));
  KEEP(write(ends[1], *(char* volatile*)&buffer, 8));
}

// The fortified form of `recvfrom` has a seventh argument.
SCENARIO(sender_is_told) {
  static volatile size_t room = 1;
  struct sockaddr_storage sender;
  socklen_t size = sizeof sender;
  connect_ends(SOCK_DGRAM);
  CHECK(write(ends[1], "x", 1) == 1);
  CHECK(recvfrom(ends[0], (char[1]){0}, room, 0, (struct sockaddr*)&sender, &size) == 1);
  CHECK(size == 0);
  close_ends();
}

#define FAULTS(call) CHECK((call) == -1 && errno == EFAULT)

static void hand_over(void* bad) {
  const int epoll = epoll_create1(0);
  const int queue = msgget(IPC_PRIVATE, 0600);
  const long sent = msgsnd(queue, bad, 8, 0);
  CHECK(msgctl(queue, IPC_RMID, NULL) == 0);
  FAULTS(sent);
  FAULTS(write(ends[1], bad, 8));
  FAULTS(writev(ends[1], bad, 1));
  FAULTS(writev(ends[1], &(struct iovec){bad, 8}, 1));
  FAULTS(sendmsg(ends[1], bad, 0));
  FAULTS(sendmsg(ends[1], &(struct msghdr){.msg_iov = bad, .msg_iovlen = 1}, 0));
  FAULTS(sendmsg(ends[1], &(struct msghdr){.msg_control = bad, .msg_controllen = 32}, 0));
  FAULTS(sendmmsg(ends[1], bad, 2, 0));
  FAULTS(sendto(ends[1], "x", 1, 0, (struct sockaddr*)bad, 16));
  FAULTS(connect(ends[1], (struct sockaddr*)bad, 16));
  FAULTS(recvmsg(ends[0], bad, 0));
  FAULTS(getsockname(ends[0], &(struct sockaddr){0}, bad));
  FAULTS(epoll_ctl(epoll, EPOLL_CTL_ADD, ends[0], bad));
  FAULTS(poll(bad, 1, 0));
  FAULTS(open(bad, O_RDONLY));
  FAULTS(stat(".", bad));
  FAULTS(rename(".", bad));
  FAULTS(syscall(SYS_access, bad, F_OK));
  close(epoll);
}

SCENARIO(bad_pointers) {
  char* guard = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  connect_ends(SOCK_STREAM | SOCK_NONBLOCK);
  hand_over(guard), munmap(guard, 4096), hand_over(guard);
  hand_over((void*)-4096L), hand_over((void*)0xdeadbeefdeadbeef);
  static volatile size_t wild = (size_t)-1 / 4;
  FAULTS(write(ends[1], ends, wild));
  close_ends();
}
