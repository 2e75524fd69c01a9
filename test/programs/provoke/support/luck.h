// Gives threads the same lucky order in every run, which only a pause can change. So no test here
// needs to sleep for long enough.
#pragma once

#include <fcntl.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

// A pause is the system call `nanosleep`, which glibc's own sleeps do not use. The runtime's
// locks do, on a busy machine, so a test that allows no pauses sets KEEP_ORDER.
static bool is_paused(int thread_id) {
  if (thread_id == 0 || getenv("VIEWSAN_PROVOKE") == NULL || getenv("KEEP_ORDER") != NULL) {
    return false;
  }
  char text[64];
  snprintf(text, sizeof text, "/proc/self/task/%d/syscall", thread_id);
  const int file = open(text, O_RDONLY);
  if (file < 0) return false;
  const ssize_t length = read(file, text, sizeof text - 1);
  close(file);
  text[length > 0 ? length : 0] = 0;
  return atoi(text) == SYS_nanosleep;
}

// Relaxed atomics order no accesses.
static int peek(const int* number) { return __atomic_load_n(number, __ATOMIC_RELAXED); }
static void poke(int* number, int value) { __atomic_store_n(number, value, __ATOMIC_RELAXED); }
