// RUN: compile -O1 -g | check_all
typedef volatile int* Shared;
void call(void);

// CHECK-LABEL: @write_covers_read(
// CHECK: call {{.*}}@__viewsan_write4
int write_covers_read(Shared p, int flag) {
  *p = 1;
  return flag ? *p : 0;
}

// CHECK-LABEL: @read_does_not_cover_write(
// CHECK: call {{.*}}@__viewsan_read4
// CHECK: call {{.*}}@__viewsan_write4
void read_does_not_cover_write(Shared p) {
  int old = *p;
  *p = old + 1;
}

// CHECK-LABEL: @update_on_one_line(
// CHECK: call {{.*}}@__viewsan_write4
void update_on_one_line(Shared p) { *p += 1; }

// CHECK-LABEL: @narrow_does_not_cover_wide(
// CHECK: call {{.*}}@__viewsan_write1
// CHECK: call {{.*}}@__viewsan_read4
int narrow_does_not_cover_wide(Shared p) {
  *(volatile char*)p = 1;
  return *p;
}

// CHECK-LABEL: @call_on_one_path(
// CHECK-COUNT-2: call {{.*}}@__viewsan_write4
void call_on_one_path(Shared p, int flag) {
  *p = 1;
  if (flag) call();
  *p = 2;
}

// CHECK-LABEL: @fence_between(
// CHECK-COUNT-2: call {{.*}}@__viewsan_write4
void fence_between(Shared p) {
  *p = 1;
  __atomic_thread_fence(__ATOMIC_RELEASE);
  *p = 2;
}

// CHECK-LABEL: @first_is_conditional(
// CHECK-COUNT-2: call {{.*}}@__viewsan_write4
void first_is_conditional(Shared p, int flag) {
  if (flag) *p = 1;
  *p = 2;
}

// CHECK-LABEL: @quiet_loop(
// CHECK: call {{.*}}@__viewsan_write4
void quiet_loop(Shared p) {
  *p = 1;
  while (*p) {}
}

// CHECK-LABEL: @loop_with_a_call(
// CHECK: call {{.*}}@__viewsan_write4
// CHECK: call {{.*}}@__viewsan_read4
int loop_with_a_call(Shared p, int count) {
  *p = 1;
  int sum = 0;
  do {
    sum += *p;
    call();
  } while (--count);
  return sum;
}
