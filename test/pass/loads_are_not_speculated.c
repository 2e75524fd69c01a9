// RUN: compile -O2 | check
// RUN: clang -O2 -S -emit-llvm -o - "$test" | check --check-prefix=NATIVE
#if __has_feature(thread_sanitizer) || defined(__SANITIZE_THREAD__)
#error "libraries would change their code"
#endif

int shared;

// CHECK:       br i1
// CHECK:       call {{.*}}@__viewsan_read4(ptr @shared)
// CHECK:       phi i32
// NATIVE:      load i32, ptr @shared
// NATIVE-NEXT: select
int read_if(int flag) { return flag ? shared : 0; }
