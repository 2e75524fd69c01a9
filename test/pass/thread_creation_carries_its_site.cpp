// RUN: compile -O0 | check
// RUN: compile -O2 | check
#include <pthread.h>
#include <threads.h>

extern "C" {

// CHECK-LABEL: @posix(
// CHECK-NOT:   store volatile
// CHECK:       [[HERE:%.*]] = call i64 asm sideeffect "leaq 0(%rip), $0"
// CHECK-NEXT:  [[SITE:%.*]] = inttoptr i64 [[HERE]]
// CHECK-NEXT:  call i32 @__viewsan_pthread_create(ptr [[SITE]], ptr %{{.*}}, ptr null,
int posix(pthread_t* thread, void* (*body)(void*)) {
  return pthread_create(thread, nullptr, body, nullptr);
}

// CHECK-LABEL: @standard_in_a_try_block(
// CHECK:       call i32 @__viewsan_thrd_create(
int standard_in_a_try_block(thrd_t* thread, thrd_start_t body) {
  try {
    return thrd_create(thread, body, nullptr);
  } catch (...) {
    return -1;
  }
}

// CHECK-LABEL: @address_only(
// CHECK:       ret ptr @pthread_create
auto address_only() { return &pthread_create; }
}
