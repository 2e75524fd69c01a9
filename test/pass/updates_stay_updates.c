// RUN: compile -O2 | check

int shared;

// CHECK-LABEL: @unused_exchange(
// CHECK:       call {{.*}}@__viewsan_atomic_rmw(
void unused_exchange(void) { (void)__atomic_exchange_n(&shared, 1, __ATOMIC_RELEASE); }

// CHECK-LABEL: @clear_all_bits(
// CHECK:       call {{.*}}@__viewsan_atomic_rmw(
void clear_all_bits(void) { (void)__atomic_fetch_and(&shared, 0, __ATOMIC_RELAXED); }

// CHECK-LABEL: @add_nothing(
// CHECK:       call {{.*}}@__viewsan_atomic_rmw(
int add_nothing(void) { return __atomic_fetch_add(&shared, 0, __ATOMIC_ACQUIRE); }
