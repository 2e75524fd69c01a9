// Older versions compute only quotients with a constant divisor.
// REQUIRES: llvm-19
// RUN: compile -O1 | check_all

// CHECK-LABEL: @fill_own_share(
// CHECK: call {{.*}}@__viewsan_write_range(
void fill_own_share(int* values, unsigned long count, unsigned long worker, unsigned long workers) {
  const unsigned long share = count / workers;
  for (unsigned long i = worker * share; i < (worker + 1) * share; ++i) values[i] = i;
}
