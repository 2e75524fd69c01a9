// RUN: viewsan_clang -O2 -S -o - "$test" | check_exactly
// RUN: compile -O2 | check_exactly --check-prefix=IR
// RUN: compile -O0 | check_exactly --check-prefix=O0 --implicit-check-not=__viewsan_shadow

// CHECK-LABEL: read_word:
// CHECK:       movq 8(%{{.*}},2), [[CELL:%r..]]
// CHECK-NEXT:  xorq %fs:(%{{.*}}), [[CELL]]
// CHECK-NEXT:  andq $-67108609, [[CELL]]
// A word that breaks its alignment reaches into the next granule, so it must miss.
// CHECK:       andl $7,
// CHECK-NEXT:  orq
// CHECK-NEXT:  jne
// CHECK:       callq *__viewsan_read8_missed@GOTPCREL(%rip)
// IR:          notail call preserve_mostcc void @__viewsan_read8_missed(ptr %0) [[MISS:#[0-9]+]]
// O0:          call preserve_mostcc void @__viewsan_read8(
long read_word(long* p) { return *p; }

// CHECK-LABEL: write_word:
// CHECK:       movq (%{{.*}},2),
// CHECK:       callq *__viewsan_write8_missed@GOTPCREL(%rip)
void write_word(long* p) { *p = 1; }

// CHECK-LABEL: unknown_offset:
// CHECK:       __viewsan_masks.4.1
int unknown_offset(int* p) { return *p; }

// CHECK-LABEL: known_offset:
// CHECK-NOT:   __viewsan_masks
// CHECK:       testq $-67108624,
_Alignas(8) int pair[2];
int known_offset(void) { return pair[1]; }

// The callee may switch threads, so the tag comes through %fs again.
// CHECK-LABEL: across_a_call:
// CHECK:       xorq %fs:(
// CHECK:       callq yield
// CHECK:       xorq %fs:(
void yield(void);
void across_a_call(long* p) {
  *p = 1;
  yield();
  *p = 2;
}

// IR: attributes [[MISS]] = { cold nomerge }
