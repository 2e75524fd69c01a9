// Uses that come before the free only by luck.
// case: clean env:BROKEN=1
// case: clean provoke
// case: use-after-free|data-race provoke runs=40 env:BROKEN=1 env:RUN=unlocked
// expect: Provoked: T1 was paused for \d+ ms
// case: use-after-free|data-race provoke runs=40 env:BROKEN=1 env:RUN=under_the_lock
// expect: Provoked: T1 was paused for \d+ ms
// case: use-after-free|data-race provoke runs=40 env:BROKEN=1 env:RUN=of_a_mutex
// expect: Provoked: T1 was paused for \d+ ms
// case: use-after-free|data-race provoke runs=40 env:BROKEN=1 env:RUN=late_signal
// expect: Provoked: T1 was paused for \d+ ms
// case: use-after-scope|data-race provoke runs=40 env:BROKEN=1 env:RUN=of_a_local
// expect: Provoked: T1 was paused for \d+ ms
#include "support/one_by_one.h"

struct Session {
  volatile long requests;
  pthread_mutex_t mutex;
  pthread_cond_t changed;
};

static pthread_mutex_t registry = PTHREAD_MUTEX_INITIALIZER, logger = PTHREAD_MUTEX_INITIALIZER;
static struct Session* session;
static bool is_closed;

static void open_session(void) {
  session = calloc(1, sizeof *session);
  is_closed = false;
}

static void log_line(void) {
  pthread_mutex_lock(&logger);
  pthread_mutex_unlock(&logger);
}

static void close_session(void) {
  log_line();
  pthread_mutex_lock(&registry);
  free(session);
  is_closed = true;
  pthread_mutex_unlock(&registry);
}

#define IF_OPEN_UNLESS_BROKEN(use)                \
  ({                                              \
    if (!broken) pthread_mutex_lock(&registry);   \
    if (broken || !is_closed) use;                \
    if (!broken) pthread_mutex_unlock(&registry); \
    log_line();                                   \
  })

LUCKY(unlocked, open_session(), IF_OPEN_UNLESS_BROKEN(++session->requests), close_session())

static void serve_under_the_lock(void) {
  pthread_mutex_lock(&registry);
  if (broken || !is_closed) ++session->requests;
  pthread_mutex_unlock(&registry);
}
LUCKY(under_the_lock, open_session(), serve_under_the_lock(), close_session())

static void lock_session(void) {
  pthread_mutex_lock(&session->mutex);
  pthread_mutex_unlock(&session->mutex);
}
LUCKY(of_a_mutex, open_session(), IF_OPEN_UNLESS_BROKEN(lock_session()), close_session())

LUCKY(late_signal, open_session(), IF_OPEN_UNLESS_BROKEN(pthread_cond_signal(&session->changed)),
      close_session())

static volatile long* lent;
static void use_lent(void) { ++*lent, log_line(); }

SCENARIO(of_a_local) {
  struct Runner user = {use_lent};
  {
    volatile long count = 0;
    lent = &count;
    CHECK(pthread_create(&user.thread, NULL, run_when_due, &user) == 0);
    wait_until_done_or_paused(&user);
    broken ? log_line() : join(user.thread);
  }
  if (broken) join(user.thread);
}
