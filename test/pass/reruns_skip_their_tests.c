// RUN: execute -O1 -g | check_exactly
// RUN: execute -O2 -g -fno-vectorize -fno-slp-vectorize | check_exactly
// RUN: compile -O1 -g -I "$support" | check_exactly --check-prefix=IR --implicit-check-not='call {{.*}}_would_hit'
#include <stdio.h>

#include "recorder.h"

// Keeps LLVM from making one access of several, and is no barrier.
#define STEP(statement) statement; __asm__ volatile("")
#define KERNEL __attribute__((noinline)) long

short memory[20];

// IR-LABEL: @forwards(
// IR: call {{.*}}@__viewsan_reads_would_hit(
KERNEL forwards(short* p, long count) {
  long sum = 0;
  for (long i = 0; i < count; ++i) {
    STEP(sum += p[4 * i]);
    STEP(sum += p[4 * i + 1]);
    STEP(sum += p[4 * i + 2]);
    STEP(sum += p[4 * i + 3]);
  }
  return sum;
}

// IR-LABEL: @backwards(
// IR: call {{.*}}@__viewsan_writes_would_hit(
KERNEL backwards(short* p, long count) {
  for (long i = count; i > 0; --i) {
    STEP(p[4 * i - 1] = i);
    STEP(p[4 * i - 2] = i);
    STEP(p[4 * i - 3] = i);
    STEP(p[4 * i - 4] = i);
  }
  return 0;
}

// IR-LABEL: @leaves_gaps(
KERNEL leaves_gaps(short* p, long count) {
  long sum = 0;
  for (long i = 0; i < count; ++i) {
    STEP(sum += p[5 * i]);
    STEP(sum += p[5 * i + 1]);
    STEP(sum += p[5 * i + 2]);
    STEP(sum += p[5 * i + 3]);
  }
  return sum;
}

// IR-LABEL: @may_synchronise(
KERNEL may_synchronise(short* p, long count) {
  long sum = 0;
  for (long i = 0; i < count; ++i) {
    STEP(sum += p[4 * i]);
    STEP(sum += p[4 * i + 1]);
    STEP(sum += p[4 * i + 2]);
    STEP(sum += p[4 * i + 3]);
    sum += check_count();
  }
  return sum;
}

static void run(long (*volatile kernel)(short*, long), int first, long count) {
  const unsigned before = check_count();
  kernel(memory + first, count);
  printf("%u ", check_count() - before);
  show("checks");
}

int main(void) {
  watch(memory, sizeof memory);
  // CHECK: 12 checks ..rrrrrrrrrrrrrrrrrrrrrrrr..............
  run(forwards, 1, 3);
  // CHECK-NEXT: {{^}}0 checks
  run(forwards, 1, 3);
  // One new element at either end is enough.
  // CHECK-NEXT: 12 checks ..rrrrrrrrrrrrrrrrrrrrrrrrrr............
  run(forwards, 2, 3);
  // CHECK-NEXT: 12 checks rrrrrrrrrrrrrrrrrrrrrrrrrrrr............
  run(forwards, 0, 3);
  // CHECK-NEXT: 12 checks rrWWWWWWWWWWWWWWWWWWWWWWWWrr............
  run(backwards, 1, 3);
  // CHECK-NEXT: {{^}}0 checks
  run(backwards, 1, 3);
  // CHECK-NEXT: 12 checks rrWWWWWWWWWWWWWWWWWWWWWWWWWW............
  run(backwards, 2, 3);
  // CHECK-NEXT: 12 checks WWWWWWWWWWWWWWWWWWWWWWWWWWWW............
  run(backwards, 0, 3);
}
