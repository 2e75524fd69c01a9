// RUN: compile -O0 | check_all --implicit-check-not='asm sideeffect "leaq'
int features;

__attribute__((naked)) void naked(void) { __asm__("ret"); }

int has_feature(void) { return features; }
void* resolver(void) { return has_feature() ? naked : 0; }
void dispatched(void) __attribute__((ifunc("resolver")));

// CHECK-LABEL: @ordinary(
// CHECK: call {{.*}}@__viewsan_read4
int ordinary(void) { return features; }
