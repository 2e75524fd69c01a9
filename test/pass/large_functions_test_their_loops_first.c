// RUN: compile -O1 | check_exactly
#define TEN(x) x x x x x x x x x x
void call(void);

// Of 300 checks that run once, the later ones are plain calls.
// CHECK-LABEL: @large(
// CHECK-DAG:   @__viewsan_write4_missed(
// CHECK-DAG:   @__viewsan_write4(
// CHECK-DAG:   @__viewsan_write2_missed(
void large(int* once, short* often, int count) {
  TEN(TEN(*once = 1; call(); *once = 2; call(); *once = 3; call();))
  while (count--) *often = 1, call();
}
