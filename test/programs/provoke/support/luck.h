// Gives threads the same lucky order in every run, which only a pause can change. So no test here
// needs to sleep for long enough.
#pragma once

#include <fcntl.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

// Through the kernel, since the other thread's memory is not this one's to read.
static bool is_whole_tenths_of_a_millisecond(off_t duration_at) {
  struct timespec duration = {0};
  const int file = open("/proc/self/mem", O_RDONLY);
  const bool is_read = pread(file, &duration, sizeof duration, duration_at) == sizeof duration;
  close(file);
  return is_read && duration.tv_sec == 0 && duration.tv_nsec % 100000 == 0 &&
         duration.tv_nsec > 0 && duration.tv_nsec <= 1000000;
}

// A pause is the system call `nanosleep`, which glibc's own sleeps do not use. The runtime's
// locks do, on a busy machine, but for other lengths. A test that allows no pauses sets KEEP_ORDER.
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
  char* argument;
  return strtol(text, &argument, 10) == SYS_nanosleep &&
         is_whole_tenths_of_a_millisecond(strtol(argument, NULL, 16));
}

// Relaxed atomics order no accesses.
static int peek(const int* number) { return __atomic_load_n(number, __ATOMIC_RELAXED); }
static void poke(int* number, int value) { __atomic_store_n(number, value, __ATOMIC_RELAXED); }
