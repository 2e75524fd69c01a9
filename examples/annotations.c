// The C header: a leak scope with a descriptor handed out of it, and an assertion on views.
// case: clean
// case: leak here -DNO_HAND_OUT
#include <assert.h>
#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>
#include <viewsan/viewsan.h>

static int log_file;

static void* open_log(void* unused) {
  (void)unused;
  const viewsan_scope scope = viewsan_scope_begin();
  log_file = open("/dev/null", O_WRONLY);  // HERE
#ifndef NO_HAND_OUT
  viewsan_hand_out_descriptor(log_file);
#endif
  viewsan_scope_end(scope);
  return viewsan_view_current();
}

int main(void) {
  pthread_t thread;
  void* its_view;
  pthread_create(&thread, NULL, open_log, NULL);
  pthread_join(thread, &its_view);
  assert(viewsan_has_seen(its_view) && viewsan_has_seen_latest(&log_file, sizeof log_file));
  viewsan_view_free(its_view);
  return close(log_file);
}
