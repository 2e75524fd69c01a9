// RUN: compile -O1 | check_all

// CHECK-LABEL: @empty(
// CHECK:       call {{.*}}@__viewsan_write4
void empty(volatile int* p) {
  *p = 1;
  __asm__ volatile("");
  *p = 2;
}

// CHECK-LABEL: @comment(
// CHECK:       call {{.*}}@__viewsan_write4
void comment(volatile int* p) {
  *p = 1;
  __asm__ volatile(" # a remark");
  *p = 2;
}

// CHECK-LABEL:   @code_after_a_comment(
// CHECK-COUNT-2: call {{.*}}@__viewsan_write4
void code_after_a_comment(volatile int* p) {
  *p = 1;
  __asm__ volatile("# a remark\n syscall");
  *p = 2;
}

// CHECK-LABEL:   @clobber(
// CHECK-COUNT-2: call {{.*}}@__viewsan_write4
void clobber(volatile int* p) {
  *p = 1;
  __asm__ volatile("" ::: "memory");
  *p = 2;
}
