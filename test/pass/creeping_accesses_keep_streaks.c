// RUN: compile -O1 | check_exactly --implicit-check-not='call {{.*}}_streak'
void pause(void);

// CHECK-LABEL: @scan(
// CHECK: call {{.*}}@__viewsan_read_in_streak(ptr %{{.*}}, i64 4, ptr %
// CHECK: call {{.*}}@__viewsan_end_read_streak(
const int* scan(const int* p) {
  while (*p > 0) ++p;
  return p;
}

// The reads have a known extent, and are checked before the loop.
// CHECK-LABEL: @filter(
// CHECK-DAG: call {{.*}}@__viewsan_write_in_streak(
// CHECK-DAG: call {{.*}}@__viewsan_end_write_streak(
void filter(int* to, const int* from, long count) {
  for (long i = 0; i < count; ++i) {
    if (from[i] > 0) *to++ = from[i];
  }
}

struct Buffer {
  char* bytes;
  long size;
};

// CHECK-LABEL: @keeps_its_cursor_in_memory(
// CHECK-DAG: call {{.*}}@__viewsan_write_in_streak(ptr %{{.*}}, i64 1, ptr %
// CHECK-DAG: call {{.*}}@__viewsan_end_write_streak(
void keeps_its_cursor_in_memory(struct Buffer* buffer, unsigned long number) {
  do buffer->bytes[buffer->size++] = number % 10;
  while ((number /= 10) != 0);
}

// CHECK-LABEL: @calls_now_and_then(
// CHECK: call {{.*}}@__viewsan_read_in_streak(
// CHECK: call {{.*}}@__viewsan_end_read_streak(
// CHECK: call void @pause(
// CHECK: call {{.*}}@__viewsan_end_read_streak(
void calls_now_and_then(const int* p) {
  int value;
  do {
    value = *p++;
    if (value == 7) pause();
  } while (value != 0);
}

// CHECK-LABEL: @always_calls(
void always_calls(const int* p) {
  while (*p++ != 0) pause();
}

// CHECK-LABEL: @leaves_gaps(
const int* leaves_gaps(const int* p) {
  while (*p != 0) p += 2;
  return p;
}

// CHECK-LABEL: @may_be_waiting(
const int* may_be_waiting(const int* p, volatile int* stop) {
  while (!*stop) p += *p != 0;
  return p;
}

// CHECK-LABEL: @may_never_end(
const int* may_never_end(const int* p) {
  for (;;) {
    const int value = *p;
    if (value < 0) return p;
    p += value != 0;
  }
}
