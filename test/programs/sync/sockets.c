// A connection orders its two ends, and no other connection.
// case: clean
// case: data-race here env:BROKEN=1
// case: data-race env:RUN=other_connection
// case: data-race env:RUN=other_path
// case: data-race env:RUN=other_client
// case: data-race env:RUN=other_datagrams
// case: data-race env:RUN=other_listener
#include "../support/scenario.h"

#include <netinet/in.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>

// Every descriptor stays here, so that none is lost.
static struct Link {
  int client, server, listener;
  struct sockaddr_storage address;
  socklen_t size;
} links[32], *last = links;

static void bind_server(int family, int type) {
  *++last = (struct Link){.listener = socket(family, type, 0), .size = sizeof last->address};
  const struct sockaddr_in loopback = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
  // A local socket without a name gets a fresh one.
  family == AF_INET ? CHECK(bind(last->listener, &loopback, sizeof loopback) == 0)
                    : CHECK(bind(last->listener, &(struct sockaddr){AF_UNIX}, 2) == 0);
  getsockname(last->listener, (struct sockaddr*)&last->address, &last->size);
  type == SOCK_DGRAM ? last->server = last->listener : listen(last->listener, 2);
}

static void dial(int type) {
  last->client = socket(last->address.ss_family, type, 0);
  CHECK(connect(last->client, (struct sockaddr*)&last->address, last->size) == 0);
}

static void answer(void) { CHECK((last->server = accept(last->listener, NULL, NULL)) >= 0); }
static void waiting(int family) { bind_server(family, SOCK_STREAM), dial(SOCK_STREAM); }
static void connected(int family) { waiting(family), answer(); }
static void datagrams(void) { bind_server(AF_INET, SOCK_DGRAM), dial(SOCK_DGRAM); }
static void put(int socket) { CHECK(write(socket, "x", 1) == 1); }
static void get(int socket, int count) { CHECK(read(socket, &(char){0}, 1) == count); }

// The child copies a byte from one connection to another.
static void relayed(void) {
  waiting(AF_INET), waiting(AF_INET);
  if (fork() == 0) answer(), --last, answer(), get(last->server, 1), put(last[1].server), _exit(0);
}

// The child passes a datagram on, to a socket that also hears from this process.
static void relayed_datagram(void) {
  datagrams(), put(last->client), get(last->server, 1), datagrams();
  if (fork() == 0) get(last->server, 1), put(last[-1].client), _exit(0);
  close(last->server);
}

static void send_to_server(void) {
  last->client = socket(AF_INET, SOCK_DGRAM, 0);
  CHECK(sendto(last->client, "x", 1, 0, (struct sockaddr*)&last->address, last->size) == 1);
}

static int ends[2];

// The reading end comes again, in a message.
static void pass(int error) {
  static int carrier[2];
  CHECK(error == 0);
  CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, carrier) == 0);
  struct {
    struct cmsghdr header;
    int descriptor;
  } rights = {{CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS}, ends[0]};
  struct msghdr message = {NULL, 0, &(struct iovec){&(char){0}, 1}, 1, &rights, sizeof rights};
  CHECK(sendmsg(carrier[0], &message, 0) == 1 && close(ends[0]) == 0);
  CHECK(recvmsg(carrier[1], &message, 0) == 1);
  close(carrier[0]), close(carrier[1]);
  *++last = (struct Link){.client = ends[1], .server = rights.descriptor};
}

// clang-format off
ORDERING(request, connected(AF_INET), put(last->client), get(last->server, 1))  // HERE
ORDERING(reply, connected(AF_INET), put(last->server), get(last->client, 1))  // HERE
ORDERING(local, connected(AF_UNIX), put(last->client), get(last->server, 1))  // HERE
ORDERING(local_reply, connected(AF_UNIX), put(last->server), get(last->client, 1))  // HERE
ORDERING(closed, connected(AF_INET), close(last->server), get(last->client, 0))  // HERE
ORDERING(gone_before_accept, waiting(AF_INET), put(last->client); close(last->client), answer(); get(last->server, 1))  // HERE
ORDERING(datagram, datagrams(), put(last->client), get(last->server, 1))  // HERE
ORDERING(relay, relayed(), put(last[-1].client), get(last->client, 1); wait(NULL))  // HERE
ORDERING(passed_pipe, pass(pipe(ends)), put(last->client), get(last->server, 1))  // HERE
ORDERING(passed_pair, pass(socketpair(AF_UNIX, SOCK_STREAM, 0, ends)), put(last->client), get(last->server, 1))  // HERE
ORDERING(passed_eventfd, ends[1] = dup(ends[0] = eventfd(0, 0)); pass(0), eventfd_write(last->client, 1), eventfd_read(last->server, &(eventfd_t){0}))  // HERE
ORDERING(addressed, bind_server(AF_INET, SOCK_DGRAM), send_to_server(), get(last->server, 1))  // HERE
ORDERING(accepted, bind_server(AF_INET, SOCK_STREAM), dial(SOCK_STREAM), answer())  // HERE
ORDERING(relayed_datagram, relayed_datagram(), put(last->client), get(last[-1].server, 1); wait(NULL))  // HERE
// clang-format on

static volatile int data;
static void write_and_send(void) { data = 1, put(last[-1].server); }
static void receive_and_read(void) { get(last->server, 1), KEEP(data); }
static void write_and_request(void) { data = 1, put(last[-1].client); }

static void use_two(int family) {
  connected(family), connected(family), put(last->client);
  unordered(write_and_request, receive_and_read);
}

ALONE(other_connection) { use_two(AF_INET); }
ALONE(other_path) { use_two(AF_UNIX); }

ALONE(other_client) {
  bind_server(AF_INET, SOCK_STREAM), bind_server(AF_INET, SOCK_STREAM);
  if (fork() == 0) dial(SOCK_STREAM), put(last->client), --last, dial(SOCK_STREAM), _exit(0);
  wait(NULL), --last, answer(), ++last, answer();
  unordered(write_and_send, receive_and_read);
}

static void echo(int type) {
  struct Link own = {.listener = socket(AF_INET, type, 0), .client = socket(AF_INET, type, 0)};
  struct sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
  CHECK(bind(own.listener, &address, sizeof address) == 0);
  getsockname(own.listener, &address, &(socklen_t){sizeof address});
  if (type == SOCK_STREAM) listen(own.listener, 1);
  CHECK(connect(own.client, &address, sizeof address) == 0);
  own.server = type == SOCK_STREAM ? accept(own.listener, NULL, NULL) : dup(own.listener);
  put(own.client), get(own.server, 1);
  close(own.client), close(own.server), close(own.listener);
}

#define UNRELATED(id, type)                              \
  static void first_##id(void) { data = 1, echo(type); } \
  static void second_##id(void) { echo(type), KEEP(data); } \
  ALONE(id) { unordered(first_##id, second_##id); }

UNRELATED(other_datagrams, SOCK_DGRAM)
UNRELATED(other_listener, SOCK_STREAM)
