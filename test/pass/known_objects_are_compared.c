// RUN: compile -O2 | check_all
void use(void* pointer);
static const int table[16] = {3, 1, 4, 1, 5};

// CHECK-LABEL: @proved(
// CHECK-NOT: __viewsan_outside
// CHECK: ret i32
int proved(unsigned index) { return table[index % 16]; }

// CHECK-LABEL: @compared(
// CHECK-NOT: __viewsan_begin_local
// CHECK: call {{.*}}@__viewsan_outside({{.*}}, i64 4, i32 1, {{.*}}, i64 32,
int compared(long index, unsigned other) {
  int counts[8] = {0};
  counts[index] = 1;
  return counts[other % 8];
}

// CHECK-LABEL: @lent_only_in_its_scope(
// CHECK: br i1
// CHECK: call {{.*}}@__viewsan_begin_local({{.*}}, i64 100, i64 16,
// CHECK: call {{.*}}@__viewsan_end_local(
// CHECK-NOT: call {{.*}}@__viewsan_end_local(
// CHECK: ret void
void lent_only_in_its_scope(int is_wanted) {
  if (!is_wanted) return;
  char buffer[100];
  use(buffer);
}
