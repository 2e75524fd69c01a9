// RUN: for level in -O0 -O2; do compile $level | check_all || exit; done
// RUN: compile -O2 -fsanitize=thread | check_all
// RUN: compile -O0 | check --check-prefix=KEPT
#define UNCHECKED __attribute__((no_sanitize("thread")))

int shared;
void call();

// KEPT: @llvm.global.annotations = appending global [1 x
[[clang::annotate("the program's own")]] void annotated() {}

// CHECK-LABEL: define {{.*}}atomics_and_calls_stay
// CHECK: @__viewsan_atomic_store
// CHECK: asm sideeffect "leaq
__attribute__((no_sanitize_thread)) void atomics_and_calls_stay() {
  shared = 1;
  call();
  __atomic_store_n(&shared, 2, __ATOMIC_RELEASE);
  call();
}

// CHECK-LABEL: define {{.*}}nothing_at_all
// CHECK-NOT: __viewsan
// CHECK: store atomic
[[clang::disable_sanitizer_instrumentation]] void nothing_at_all() {
  call();
  __atomic_store_n(&shared, 2, __ATOMIC_RELEASE);
}

namespace inner {
UNCHECKED void declared_first();
void declared_first() { shared = 1; }
UNCHECKED __attribute__((always_inline)) inline void forced_inline() { shared = 2; }
template <typename T> UNCHECKED void function_template() { shared = 3; }
template <typename T> struct Class {
  UNCHECKED Class() { shared = 4; }
  UNCHECKED void outside();
  UNCHECKED friend void befriended(Class) { shared = 5; }
};
template <typename T> void Class<T>::outside() { shared = 6; }
}  // namespace inner

auto global_lambda = []() UNCHECKED { shared = 7; };

void caller() {
  inner::declared_first();
  inner::forced_inline();
  inner::function_template<int>();
  inner::Class<int> object;
  object.outside();
  befriended(object);
  global_lambda();
  [](auto) UNCHECKED { shared = 8; }(0);
}

// CHECK-LABEL: define {{.*}}another_sanitizer
// CHECK: call {{.*}}@__viewsan_write4
__attribute__((no_sanitize("memory"))) void another_sanitizer() { shared = 1; }

// CHECK-LABEL: define {{.*}}only_races
// CHECK: call {{.*}}@__viewsan_check_partly({{.*}}, i64 4, i32 3)
__attribute__((no_sanitize("address"))) void only_races(int* pointer) { *pointer = 1; }

// CHECK-LABEL: define {{.*}}only_bounds
// CHECK: call {{.*}}@__viewsan_check_partly({{.*}}, i64 4, i32 5)
UNCHECKED void only_bounds(int* pointer) { *pointer = 1; }
