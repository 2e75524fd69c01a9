// RUN: compile -O2 -g -fno-unroll-loops -fno-vectorize | check
void call(int);

// CHECK-LABEL: @plain(
// CHECK: call {{.*}}@__viewsan_write4({{.*}} !dbg [[STORE:![0-9]+]]
// CHECK: asm sideeffect "leaq{{.*}} !dbg [[CALL:![0-9]+]]
// CHECK-LABEL: @moved_by_llvm(
// CHECK: call {{.*}}@__viewsan_read8({{.*}} !dbg [[MOVED:![0-9]+]]
void plain(int* p) {
  // CHECK-DAG: [[STORE]] = !DILocation(line: [[#@LINE+1]],
  *p = 1;
  // CHECK-DAG: [[CALL]] = !DILocation(line: [[#@LINE+1]],
  call(1);
}

void moved_by_llvm(float* out, const double* scale, int n) {
  for (int i = 0; i < n; ++i) {
    // CHECK-DAG: [[MOVED]] = !DILocation(line: [[#@LINE+1]],
    out[i] = *scale * i;
  }
}
