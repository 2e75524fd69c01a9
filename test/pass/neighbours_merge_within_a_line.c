// RUN: compile -O1 -g | check_all
void call(void);

// CHECK-LABEL: @one_line(
// CHECK: call {{.*}}@__viewsan_write_range(ptr %{{.*}}, i64 12)
void one_line(int* p, int x) { p[2] = x; p[0] = x; p[1] = x; }

// CHECK-LABEL: @two_lines(
// CHECK-COUNT-2: call {{.*}}@__viewsan_write4
void two_lines(int* p, int x) {
  p[0] = x;
  p[1] = x;
}

static inline void set(int* p, int x) { *p = x; }

// CHECK-LABEL: @one_line_inlined_at_two(
// CHECK-COUNT-2: call {{.*}}@__viewsan_write4
void one_line_inlined_at_two(int* p, int x) {
  set(p, x);
  set(p + 1, x);
}

// CHECK-LABEL: @gap(
// CHECK-COUNT-2: call {{.*}}@__viewsan_write4
void gap(int* p, int x) { p[0] = x; p[2] = x; }

// CHECK-LABEL: @two_kinds(
// CHECK: call {{.*}}@__viewsan_read4
// CHECK: call {{.*}}@__viewsan_write4
void two_kinds(int* p) { p[0] = p[1]; }

// CHECK-LABEL: @call_between(
// CHECK-COUNT-2: call {{.*}}@__viewsan_write4
void call_between(int* p, int x) { p[0] = x; call(); p[1] = x; }
