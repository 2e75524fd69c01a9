// RUN: compile -O1 -g | check_all
// RUN: compile -O1 -g -mllvm -viewsan-optimize=0 | check --check-prefix=OFF --implicit-check-not=write_range
// OFF: call {{.*}}@__viewsan_write4
void call(void);

// CHECK-LABEL: @forwards(
// CHECK: call {{.*}}@__viewsan_write_range(ptr %0,
// CHECK: phi
void forwards(int* p, long n) {
  for (long i = 0; i < n; ++i) p[i] = i;
}

// CHECK-LABEL: @backwards(
// CHECK: call {{.*}}@__viewsan_write_range(ptr %0,
void backwards(int* p, long n) {
  for (long i = n - 1; i >= 0; --i) p[i] = i;
}

// CHECK-LABEL: @rows(
// CHECK: call {{.*}}@__viewsan_write_range(ptr %0, i64 4000)
void rows(int (*p)[100]) {
  for (int i = 0; i < 10; ++i)
    for (int j = 0; j < 100; ++j) p[i][j] = i + j;
}

// CHECK-LABEL: @invariant(
// CHECK-DAG: call {{.*}}@__viewsan_read4(ptr %1)
// CHECK-DAG: call {{.*}}@__viewsan_write_range(ptr %0,
// CHECK: phi
void invariant(int* p, int* step, long n) {
  for (long i = 0; i < n; ++i) p[i] = *step;
}

// CHECK-LABEL: @gaps(
// CHECK: call {{.*}}@__viewsan_write4
void gaps(int* p, long n) {
  for (long i = 0; i < n; ++i) p[2 * i] = i;
}

// CHECK-LABEL: @tiled_by_two_lines(
// CHECK-COUNT-2: call {{.*}}@__viewsan_write4
void tiled_by_two_lines(int* p, long n) {
  for (long i = 0; i < n; ++i) {
    p[2 * i] = i;
    p[2 * i + 1] = 1;
  }
}

// CHECK-LABEL: @with_a_call(
// CHECK: call {{.*}}@__viewsan_write4
void with_a_call(int* p, long n) {
  for (long i = 0; i < n; ++i) { p[i] = i; call(); }
}

// CHECK-LABEL: @with_volatile(
// CHECK: call {{.*}}@__viewsan_write4
void with_volatile(volatile int* p, long n) {
  for (long i = 0; i < n; ++i) p[i] = i;
}
