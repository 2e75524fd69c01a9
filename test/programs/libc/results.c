// What a call stores through its pointers is a write. What it leaves alone is none.
// case: clean
// case: data-race here env:BROKEN=1
#include "../support/scenario.h"

#include <arpa/inet.h>
#include <dirent.h>
#include <fcntl.h>
#include <iconv.h>
#include <math.h>
#include <netdb.h>
#include <poll.h>
#include <pwd.h>
#include <regex.h>
#include <signal.h>
#include <stddef.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <time.h>

static union {
  char bytes[1024];
  long alignment;
} shared[64];
static int ends[2];
static volatile size_t one = 1;

__attribute__((constructor)) static void open_sockets(void) {
  CHECK(socketpair(AF_UNIX, SOCK_DGRAM, 0, ends) == 0);
  CHECK(bind(ends[1], &(struct sockaddr){AF_UNIX}, sizeof(sa_family_t)) == 0);
}

static void send_byte(void) { CHECK(write(ends[1], "x", 1) == 1); }

static void match(regmatch_t* part) {
  regex_t pattern;
  CHECK(regcomp(&pattern, "b", 0) == 0 && regexec(&pattern, "abc", 1, part, 0) == 0);
  regfree(&pattern);
}

static void convert(char* to) {
  const iconv_t converter = iconv_open("UTF-8", "ASCII");
  CHECK(iconv(converter, &(char*){"a"}, &(size_t){1}, &to, &(size_t){8}) == 0);
  iconv_close(converter);
}

static void resolve(struct addrinfo** list) {
  CHECK(getaddrinfo("127.0.0.1", NULL, &(struct addrinfo){AI_NUMERICHOST}, list) == 0);
  freeaddrinfo(*(struct addrinfo* volatile*)list);
}

#define PEEK(at) KEEP(((volatile char*)&shared[__LINE__ % 64])[at])
#define WITH_OUT(call) void* out = &shared[__LINE__ % 64]; call
// `call` writes the byte of `out` at the offset `at`, or leaves it alone.
#define FILLS(id, at, call) CONFLICT(id, PEEK(at), WITH_OUT(call))
#define LEAVES(id, at, call)                        \
  static void peek_##id(void) { PEEK(at); }         \
  static void call_##id(void) { WITH_OUT(call); }   \
  SCENARIO(id) { unordered(peek_##id, call_##id); }

// clang-format off
FILLS(fstatat, 0, fstatat(AT_FDCWD, ".", out, 0))  // HERE
FILLS(statvfs, 0, statvfs(".", out))  // HERE
FILLS(realpath, 1, KEEP(realpath("/", out)))  // HERE
FILLS(uname, 0, uname(out))  // HERE
FILLS(ctime_r, 25, ctime_r(&(time_t){0}, out))  // HERE
FILLS(strptime, offsetof(struct tm, tm_min), strptime("7", "%M", out))  // HERE
FILLS(getpwuid_r, 0, getpwuid_r(0, out, (char[4096]){0}, 4096, &(struct passwd*){0}))  // HERE
FILLS(inet_pton, 15, inet_pton(AF_INET6, "::1", out))  // HERE
FILLS(getnameinfo, 0, getnameinfo((void*)&(struct sockaddr_in){AF_INET}, 16, out, 64, NULL, 0, NI_NUMERICHOST))  // HERE
FILLS(getsockname, 1, getsockname(ends[1], (struct sockaddr*)out, &(socklen_t){2}))  // HERE
FILLS(getsockopt, 3, getsockopt(ends[0], SOL_SOCKET, SO_TYPE, out, &(socklen_t){64}))  // HERE
FILLS(recvfrom, 0, send_byte(); recvfrom(ends[0], &(char){0}, one, 0, (struct sockaddr*)out, &(socklen_t){64}))  // HERE
FILLS(recvmsg, 0, send_byte(); recvmsg(ends[0], &(struct msghdr){out, 64}, 0))  // HERE
FILLS(poll, offsetof(struct pollfd, revents), poll(out, 1, 0))  // HERE
FILLS(select, 0, select(1, out, NULL, NULL, &(struct timeval){0}))  // HERE
FILLS(ioctl, 3, ioctl(ends[0], FIONREAD, out))  // HERE
FILLS(sigemptyset, 0, sigemptyset(out))  // HERE
FILLS(wait, 0, fork() == 0 ? _exit(0) : (void)wait(out))  // HERE
FILLS(frexp, 0, KEEP((long)frexp(one, out)))  // HERE
FILLS(sincos, 0, sincos(one, out, &(double){0}))  // HERE
FILLS(nrand48, 5, KEEP(nrand48(out)))  // HERE
LEAVES(failed_stat, 0, CHECK(stat("missing", out) < 0))
LEAVES(other_field, offsetof(struct tm, tm_sec), strptime("7", "%M", out))
LEAVES(known_error, 0, KEEP(strerror_r(1, out, 64)))
LEAVES(short_address, 4, inet_pton(AF_INET, "1.2.3.4", out))
LEAVES(cut_name, 2, getsockname(ends[1], (struct sockaddr*)out, &(socklen_t){2}))
LEAVES(short_option, 4, getsockopt(ends[0], SOL_SOCKET, SO_TYPE, out, &(socklen_t){64}))
LEAVES(polled_number, 0, poll(out, 1, 0))
FILLS(regexec, 0, match(out))  // HERE
FILLS(iconv, 0, convert(out))  // HERE
FILLS(getaddrinfo, 0, resolve(out))  // HERE
// clang-format on
