// The less common ways through the kernel order a send before its receipt too.
// case: clean
// case: data-race here env:BROKEN=1
// case: data-race here env:BROKEN=1 -O2 -D_FORTIFY_SOURCE=2
// case: data-race env:RUN=close_and_print
// case: use-after-free env:RUN=print_after_close
#include "../support/scenario.h"

#include <fcntl.h>
#include <mqueue.h>
#include <poll.h>
#include <pty.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/file.h>
#include <sys/msg.h>
#include <sys/sem.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <wchar.h>

// Every descriptor and stream stays here, so that none is lost.
static int all[128], *ends = all, epoll, id;
static FILE *volatile streams[32], *volatile *stream = streams;

static void make_pipe(void) { CHECK(pipe(ends += 2) == 0); }
static void put(void) { CHECK(write(ends[1], "\n", 1) == 1); }
static void get(int count) { CHECK(read(ends[0], &(char){0}, 1) == count); }

static void make_streams(int buffering) {
  make_pipe(), stream += 2;
  stream[0] = fdopen(ends[0], "r"), stream[1] = fdopen(ends[1], "w");
  setvbuf(stream[1], NULL, buffering, 0);
}

static void reopen_on_pipe(void) {
  char path[32];
  make_pipe(), snprintf(path, sizeof path, "/proc/self/fd/%d", ends[0]);
  *(stream += 2) = freopen(path, "r", fopen("/dev/null", "r"));
}

static int own_output;
static void capture_output(void) { make_pipe(), own_output = dup(1), dup2(ends[1], 1); }

static void open_twice(const char* path) {
  ends += 2;
  ends[0] = open(path, O_CREAT | O_RDONLY | O_NONBLOCK, 0600), ends[1] = open(path, O_WRONLY);
}

static void lock(int file, short type) {
  CHECK(fcntl(file, F_OFD_SETLKW, &(struct flock){.l_type = type}) == 0);
}

// Two descriptors under one key, in a duplicate of the instance that they were added to.
static void make_epoll(void) {
  const int first = epoll_create1(0);
  CHECK((epoll = dup2(first, 200)) == 200);
  for (int i = 0; i < 2; ++i)
    make_pipe(), epoll_ctl(first, EPOLL_CTL_ADD, ends[0], &(struct epoll_event){EPOLLIN, {0}});
  close(first);
}
static void put_first(void) { CHECK(write(ends[-1], "x", 1) == 1); }

static void make_queue(void) {
  char name[32];
  snprintf(name, sizeof name, "/viewsan-%d", getpid());
  id = mq_open(name, O_CREAT | O_RDWR, 0600, &(struct mq_attr){0, 1, 1});
  CHECK(id >= 0 && mq_unlink(name) == 0);
}

static void operate(short change) { CHECK(semop(id, &(struct sembuf){0, change, 0}, 1) == 0); }

// clang-format off
ORDERING(line, make_streams(_IOLBF), fprintf(stream[1], "%d\n", 1), get(1))  // HERE
ORDERING(putc, make_streams(_IONBF), putc('x', stream[1]), get(1))  // HERE
ORDERING(getc, make_streams(_IOFBF), put(), KEEP(getc(stream[0])))  // HERE
ORDERING(fscanf, make_streams(_IOFBF), dprintf(ends[1], "1 "), KEEP(fscanf(stream[0], "%d", &id)))  // HERE
ORDERING(fscanf_end, make_streams(_IOFBF), fclose(stream[1]), CHECK(fscanf(stream[0], "%d", &id) == EOF))  // HERE
ORDERING(getchar, make_pipe(); dup2(ends[0], 0), put(), KEEP((getchar)()))  // HERE
ORDERING(wide, make_streams(_IOLBF), fputws(L"\n", stream[1]), KEEP(fgetwc(stream[0])))  // HERE
ORDERING(freopen, reopen_on_pipe(), put(), KEEP(getc(*stream)))  // HERE
ORDERING(captured, capture_output(), puts("x"), get(1); dup2(own_output, 1))  // HERE
ORDERING(flush_later, make_streams(_IOFBF); fputs("xy", stream[1]), fflush(NULL), get(1))  // HERE
ORDERING(seek, open_twice("sought"); *(stream += 2) = fdopen(ends[1], "w"); fputs("xy", *stream), rewind(*stream), get(1))  // HERE
ORDERING(flush_all, make_streams(_IOFBF), fputs("xy", stream[1]); fflush(NULL), get(1))  // HERE
ORDERING(fclose, open_twice("file"); stream[2] = fdopen(ends[1], "w"), fputs("xy", stream[2]); fclose(stream[2]), get(1))  // HERE
ORDERING(flock, open_twice("lock"); flock(ends[1], LOCK_EX), flock(ends[1], LOCK_UN), flock(ends[0], LOCK_SH))  // HERE
ORDERING(lock_closed, open_twice("lock2"); lock(ends[1], F_WRLCK), close(ends[1]), lock(ends[0], F_RDLCK))  // HERE
ORDERING(fifo_closed, mkfifo("fifo", 0600); open_twice("fifo"), close(ends[1]), get(0))  // HERE
ORDERING(replaced, make_pipe(), dup2(0, ends[1]), get(0))  // HERE
ORDERING(broken_pipe, make_pipe(); signal(SIGPIPE, SIG_IGN), close(ends[0]), CHECK(write(ends[1], "x", 1) < 0))  // HERE
ORDERING(terminal, ends += 2; openpty(ends + 1, ends, NULL, NULL, NULL), put(), get(1))  // HERE
ORDERING(splice, make_pipe(); make_pipe(), put_first(), splice(ends[-2], NULL, ends[1], NULL, 1, 0))  // HERE
ORDERING(vmsplice, make_pipe(), vmsplice(ends[1], &(struct iovec){"x", 1}, 1, 0), get(1))  // HERE
ORDERING(shared_key, make_epoll(), put_first(), epoll_wait(epoll, &(struct epoll_event){0}, 1, -1))  // HERE
ORDERING(polled_epoll, make_epoll(), put_first(), poll(&(struct pollfd){epoll, POLLIN, 0}, 1, -1))  // HERE
ORDERING(mq, make_queue(), mq_send(id, "x", 1, 0), mq_receive(id, &(char){0}, 1, NULL); mq_close(id))  // HERE
ORDERING(msg, id = msgget(IPC_PRIVATE, 0600), msgsnd(id, (long[2]){1}, 1, 0), msgrcv(id, (long[2]){0}, 1, 0, 0); msgctl(id, IPC_RMID, NULL))  // HERE
ORDERING(sem, id = semget(IPC_PRIVATE, 1, 0600), operate(1), operate(-1); semctl(id, 0, IPC_RMID))  // HERE
// clang-format on

static ssize_t count_bytes(void* count, const char* bytes, size_t size) {
  KEEP(bytes);
  return *(size_t*)count += size, size;
}
static void print(void) { fputs("text", *stream), fflush(*stream); }
static void close_stream(void) { fclose(*stream); }

SCENARIO(cookie_runs_under_the_lock) {
  static size_t count;
  *(stream += 2) = fopencookie(&count, "w", (cookie_io_functions_t){.write = count_bytes});
  unordered(print, print), close_stream();
  CHECK(count == 8);
}

ALONE(close_and_print) { *stream = fopen("/dev/null", "w"), unordered(print, close_stream); }
ALONE(print_after_close) { *stream = fopen("/dev/null", "w"), close_stream(), print(); }
