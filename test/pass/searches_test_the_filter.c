// A read in a search hits on the thread's filter exactly when its line is current and covers it.
// RUN: execute -O2 | check
// CHECK:      empty filter 1
// CHECK-NEXT: covered 0
// CHECK-NEXT: one byte short 1
// CHECK-NEXT: another time 1
// CHECK-NEXT: another block 1
// CHECK-NEXT: another time, but in the cell 0
// CHECK-NEXT: past the granule 1
// CHECK-NEXT: in a row 1
#include <stdio.h>

#include "recorder.h"

static _Alignas(256) int table[64];

__attribute__((noinline)) int search(const char* base, int at) {
  int steps = 0;
  do at = *(const int*)(base + at), ++steps;
  while (at != 0);
  return steps;
}

__attribute__((noinline)) const int* scan(const int* next) {
  while (*next > 0) ++next;
  return next;
}

static void look(const char* name, int at) {
  volatile int found = search((const char*)table, at);
  printf("%s %u\n", name, check_count());
  watch(table, sizeof table);
}

int main(void) {
  char* const entry = (char*)&table[11];
  watch(table, sizeof table);
  look("empty filter", 44);
  pretend_filter(entry, 4, 0);
  look("covered", 44);
  pretend_filter(entry, 3, 0);
  look("one byte short", 44);
  pretend_filter(entry, 4, 1);
  look("another time", 44);
  pretend_filter(entry + (256 << 20), 4, 0);
  look("another block", 44);
  pretend_filter(entry, 4, 1);
  pretend_read(entry, 4);
  look("another time, but in the cell", 44);
  pretend_filter(entry - 4, 8, 0);
  look("past the granule", 46);
  pretend_filter(entry, 4, 0);
  const int* volatile end = scan(&table[11]);
  printf("in a row %u\n", check_count());
}
