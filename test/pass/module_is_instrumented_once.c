// RUN: for level in -O0 -O1 -O3; do compile $level | check_all || exit; done
// RUN: clang -fpass-plugin="$plugin" -O2 -S -emit-llvm -o - "$test" | check_all
// RUN: viewsan_clang -O2 -flto=thin -c "$test" -o thin.bc
// RUN: opt -load-pass-plugin "$plugin" -passes='thinlto<O2>' -S thin.bc | check_all
// RUN: viewsan_clang -O2 -flto -c "$test" -o full.bc
// RUN: opt -load-pass-plugin "$plugin" -passes='lto<O2>,viewsan' -S full.bc | check_all
// RUN: viewsan_clang -O2 -fsanitize=thread -Werror -c "$test" -o both.o
// RUN: llvm-nm both.o | check --check-prefix=SYMBOLS --implicit-check-not=tsan
// SYMBOLS: U __viewsan_write4

// CHECK: @llvm.global_ctors = {{.*}} [1 x {{.*}} { i32 0, ptr @viewsan.module_ctor,
// CHECK: call {{.*}}@__viewsan_write4
// CHECK: call void @__viewsan_init(i32
void write(int* p) { *p = 1; }
