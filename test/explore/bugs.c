// Programs for the tests of the commands. The first argument chooses what three threads do.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

static atomic_int data;
static atomic_int ready;
static atomic_int tickets;
static int plain;
static int order[6];
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;

static void weak(int role) {
  if (role == 0) {
    atomic_store_explicit(&data, 42, memory_order_relaxed);
    atomic_store_explicit(&ready, 1, memory_order_relaxed);
  } else if (role == 1 && atomic_load_explicit(&ready, memory_order_acquire)) {
    const int seen = atomic_load_explicit(&data, memory_order_relaxed);
    printf("saw %d\n", seen);
    assert(seen == 42);
  }
}

static void deadlock(int role) {
  if (role == 0) {
    pthread_mutex_lock(&mutex);
    while (!ready) pthread_cond_wait(&condition, &mutex);
    pthread_mutex_unlock(&mutex);
  } else if (role == 1) {
    ready = 1;
    pthread_cond_signal(&condition);
  }
}

static void race(int role) {
  if (role == 2 || tickets != 0) return;
  ++tickets;
  plain = role;
}

static void clean(int role) {
  order[tickets++] = role;
  order[tickets++] = role;
}

static void random_steps(int role) {
  unsigned char count[4] = {0};
  getrandom(count, sizeof count, 0);
  for (int i = 0; i < count[0]; ++i) ++tickets;
  data = role;
}

// Two faults that no one execution shows.
static void two(int role) {
  const int ticket = tickets++;
  assert(role != 1 || ticket != 0);
  assert(role != 2 || ticket != 0);
}

static void late(int role) {
  if (role == 0) ready = 1;
  if (role == 1) usleep(2000000), assert(ready);
}

// It fails only after many switches, so it is long in shrinking and its token is long.
static void tangled(int role) {
  static atomic_int switches;
  for (int i = 0; i < 2000; ++i) {
    if (atomic_exchange(&data, role) != role) assert(++switches < 600);
  }
}

// It fails only while the file exists.
static void outside(int role) { assert(role != 1 || access("trigger", F_OK) != 0); }

static const struct {
  const char* name;
  void (*run)(int);
} kPrograms[] = {{"weak", weak},   {"deadlock", deadlock},   {"race", race},
                 {"clean", clean}, {"random", random_steps}, {"outside", outside},
                 {"two", two},     {"late", late},           {"tangled", tangled}};
static void (*chosen)(int);

static void* run(void* role) {
  chosen(*(int*)role);
  return NULL;
}

// With a second argument, it appends the order of the tickets to that file.
int main(int argc, char** argv) {
  for (size_t i = 0; i < sizeof kPrograms / sizeof *kPrograms; ++i) {
    if (strcmp(argv[1], kPrograms[i].name) == 0) chosen = kPrograms[i].run;
  }
  int roles[] = {0, 1, 2};
  pthread_t threads[3];
  for (int i = 0; i < 3; ++i) pthread_create(&threads[i], NULL, run, &roles[i]);
  for (int i = 0; i < 3; ++i) pthread_join(threads[i], NULL);
  printf("the end %d\n", plain);
  FILE* log = argc > 2 ? fopen(argv[2], "a") : NULL;
  if (log == NULL) return 0;
  fprintf(log, "%d%d%d%d%d%d\n", order[0], order[1], order[2], order[3], order[4], order[5]);
  return fclose(log);
}
