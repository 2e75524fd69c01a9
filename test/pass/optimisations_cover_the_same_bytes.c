// Whatever LLVM and the pass do to a loop, the checks cover the bytes that they cover at -O0.
// RUN: execute -O0 -g -mllvm -viewsan-optimize=0 > expected && check < expected
// RUN: execute -O1 -g | diff expected -
// RUN: execute -O2 -g | diff expected -
// RUN: execute -O3 | diff expected -
// RUN: execute -Oz -g | diff expected -
#include "recorder.h"

int memory[256];
int limit;

#define KERNELS(X)                                                                             \
  X(forwards, for (int i = 0; i < n; ++i) p[i] = i)                                            \
  X(backwards, for (int i = n; i > 0; --i) sum += p[i])                                        \
  X(backwards_in_pairs, for (int i = n; i > 0; --i) sum += p[2 * i] * p[2 * i + 1])            \
  X(every_other, for (int i = 0; i < n; ++i) sum += p[2 * i])                                  \
  X(two_of_three, for (int i = 0; i < n; ++i) sum += p[3 * i] * p[3 * i + 2])                  \
  X(stencil, for (int i = 1; i < n; ++i) p[100 + i] = p[i - 1] + p[i] + p[i + 1])              \
  X(conditional, for (int i = 0; i < n; ++i) if (i % 3 == 0) p[i] = i)                         \
  X(conditional_invariant, for (int i = 0; i < n; ++i) if (p[i] == 30) sum += memory[200])     \
  X(search, for (int i = 0; i < n && p[i] != 9; ++i) ++sum)                                    \
  X(backward_search, for (int i = n; p[i] != 0; --i) ++sum)                                    \
  X(filter, for (int i = 0; i < n; ++i) if (p[i] % 3) p[100 + sum++] = i)                      \
  X(merge, for (int* q = p + 70; sum < n && *q < 99; ++sum) p[150 + sum] = sum % 3 ? *q++ : 0) \
  X(interrupted, for (int i = 0; p[i] != n; ++i) if (i == limit) show("so far"))               \
  X(counted_exit, for (int i = 0; i < n; ++i) { p[i] = 1; if (i == limit) break; p[100 + i] = i; }) \
  X(rows, for (int i = 0; i < 3; ++i) for (int j = 0; j < n; ++j) p[(long)i * n + j] = j)      \
  X(padded_rows, for (int i = 0; i < 3; ++i) for (int j = 0; j < n; ++j) p[i * 70 + j] = j)    \
  X(triangle, for (int i = 0; i < n / 5; ++i) for (int j = 0; j < i; ++j) sum += p[i * 16 + j]) \
  X(own_share, size_t share = 100 / (size_t)(n + 1); for (size_t i = share; i < 2 * share; ++i) p[i] = i) \
  X(guarded_share, for (size_t i = 0; n != 0 && i < 100 / (size_t)n; ++i) sum += p[i])         \
  X(narrow_counter, for (unsigned char i = 250; i != n; ++i) p[i] = i)                         \
  X(zero_means_all, unsigned char i = 0; do sum += p[i]; while (++i != n))

#define DEFINE(name, body) \
  __attribute__((noinline)) int name(int* p, int n) { int sum = 0; body; return sum; }
KERNELS(DEFINE)

static void run(const char* name, int (*volatile kernel)(int*, int)) {
  for (int n = 0; n < 70; ++n) {
    for (int i = 0; i < 256; ++i) memory[i] = i;
    limit = 20;
    watch(memory, sizeof memory);
    kernel(memory, n);
    show(name);
  }
}

// CHECK: forwards WWWWWWWW....
// CHECK: every_other rrrr....rrrr........
int main(void) {
#define RUN_KERNEL(name, body) run(#name, name);
  KERNELS(RUN_KERNEL)
}
