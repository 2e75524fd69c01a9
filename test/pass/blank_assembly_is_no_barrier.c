// RUN: compile -O1 | check_all

// CHECK-LABEL: @empty(
// CHECK:       call {{.*}}@__viewsan_write4
void empty(int* p) {
  *p = 1;
  __asm__ volatile("" ::: "memory");
  *p = 2;
}

// CHECK-LABEL: @comment(
// CHECK:       call {{.*}}@__viewsan_write4
void comment(int* p) {
  *p = 1;
  __asm__ volatile(" # a remark" ::: "memory");
  *p = 2;
}

// CHECK-LABEL:   @code_after_a_comment(
// CHECK-COUNT-2: call {{.*}}@__viewsan_write4
void code_after_a_comment(int* p) {
  *p = 1;
  __asm__ volatile("# a remark\n syscall" ::: "memory");
  *p = 2;
}
