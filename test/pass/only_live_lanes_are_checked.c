// The intrinsics are removed after instrumentation, so the test runs on any processor.
// RUN: compile -O1 -march=icelake-server -I "$support" -o lanes.ll
// RUN: sed -Ei '/call .*@llvm.(x86|masked)/{s/= .*call (<[^>]*>).*/= freeze \1 poison/;t;d}; s/"target-(cpu|features)"="[^"]*"//g' lanes.ll
// RUN: test=lanes.ll execute -Wno-unused-command-line-argument | check
#include <immintrin.h>

#include "recorder.h"

_Alignas(64) int memory[8];
int* volatile unknown = memory;
volatile __m128i sink;
volatile __m128i second_and_last = {0xffffffff00000001, 0x8000000000000000};
volatile __m128i indices = {0x0000000700000001, 0x0000000200000005};
volatile __m128i wide_indices = {3, 6};
volatile __mmask8 bits = 0xfa;
volatile __mmask8 no_bits = 0xf0;

#define SHOW(name, statement) watch(memory, sizeof memory); statement; show(name)

int main(void) {
  // CHECK: maskload ....rrrr....rrrr................
  SHOW("maskload", sink = _mm_maskload_epi32(memory, second_and_last));
  // CHECK: maskstore ....WWWW....WWWW................
  SHOW("maskstore", _mm_maskstore_ps((float*)memory, second_and_last, (__m128)sink));
  // CHECK: maskmov ....WWWW.......W................
  SHOW("maskmov", _mm_maskmoveu_si128(sink, second_and_last, (char*)memory));
  // CHECK: masked-load ....rrrr....rrrr................
  SHOW("masked-load", sink = _mm_maskz_loadu_epi32(bits, unknown));
  // CHECK: load-and-select ....rrrr....rrrr................
  SHOW("load-and-select", sink = _mm_maskz_loadu_epi32(bits, memory));
  // CHECK: masked-store ..WW..WWWWWWWWWW................
  SHOW("masked-store", _mm_mask_storeu_epi16(memory, bits, sink));
  // CHECK: no-lanes ................................
  SHOW("no-lanes", _mm_mask_storeu_epi32(memory, no_bits, sink));
  // CHECK: expand rrrrrrrr........................
  SHOW("expand", sink = _mm_maskz_expandloadu_epi32(bits, memory));
  // CHECK: compress WWWWWWWW........................
  SHOW("compress", _mm_mask_compressstoreu_epi32(memory, bits, sink));
  // CHECK: truncate ..WW..WW........................
  SHOW("truncate", _mm_mask_cvtepi32_storeu_epi16(memory, bits, sink));
  // CHECK: lddqu .rrrrrrrrrrrrrrrr...............
  SHOW("lddqu", sink = _mm_lddqu_si128((__m128i*)((char*)memory + 1)));
  // CHECK: avx2-gather ........rrrr................rrrr
  SHOW("avx2-gather", sink = _mm_mask_i32gather_epi32(sink, memory, indices, second_and_last, 4));
  // CHECK: two-indices ........................rrrr....
  SHOW("two-indices", sink = _mm_mask_i64gather_epi32(sink, memory, wide_indices, second_and_last, 4));
  // CHECK: avx512-gather ........rrrr................rrrr
  SHOW("avx512-gather", sink = _mm_mmask_i32gather_epi32(sink, bits, indices, memory, 4));
  // CHECK: scatter ....WWWW......WWWW..............
  SHOW("scatter", _mm_mask_i32scatter_epi32(memory, bits, indices, sink, 2));
}
