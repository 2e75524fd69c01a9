// A block goes back the way it came, and a program may have operators of its own.
// case: clean
// case: bad-free env:RUN=array env:BROKEN=1
// expect: delete of a heap block of 40 bytes that came from new\[\]
// expect: #0 operator new\[\]\(unsigned long\)
// case: clean alloc_dealloc_mismatch=0 env:RUN=array env:BROKEN=1
// case: bad-free env:RUN=freed env:BROKEN=1
// case: bad-free env:RUN=resized env:BROKEN=1
// case: bad-free env:RUN=from_libc env:BROKEN=1
// case: bad-free env:RUN=size env:BROKEN=1
// expect: of 40 bytes as one of 8 bytes
// case: clean new_delete_type_mismatch=0 env:RUN=size env:BROKEN=1
// case: bad-free env:RUN=alignment env:BROKEN=1
// case: use-after-scope env:RUN=thrown_past env:BROKEN=1
// case: clean -DOWN
// case: clean full -static-libstdc++
// case: clean full -DOWN -static-libstdc++
#include "../support/scenario.h"

#include <new>

template <class T>
[[gnu::noinline]] static T* hidden(T* pointer) {
  __asm__ volatile("" : "+r"(pointer));
  return pointer;
}

#ifdef OWN
static int live;

void* operator new(size_t size) {
  char* block = size >> 60 != 0 ? nullptr : static_cast<char*>(malloc(size + 16));
  if (block == nullptr) throw std::bad_alloc();
  ++live;
  return block + 16;
}
void operator delete(void* block) noexcept {
  if (block != nullptr) --live, free(static_cast<char*>(block) - 16);
}

SCENARIO(other_forms_use_the_replaced_ones) {
  int* numbers = hidden(new (std::nothrow) int[3]);
  CHECK(live == 1);
  delete[] numbers;
  CHECK(live == 0);
}
#else
static int complaints;

SCENARIO(handler_is_called_until_it_gives_up) {
  std::set_new_handler([] {
    if (++complaints == 2) std::set_new_handler(nullptr);
  });
  CHECK(hidden(operator new(size_t{1} << 62, std::nothrow)) == nullptr && complaints == 2);
}
#endif

SCENARIO(failure_throws) {
  try {
    KEEP(operator new[](size_t{1} << 62));
    CHECK(false);
  } catch (const std::bad_alloc&) {
  }
}

SCENARIO(array) {
  int* numbers = hidden(new int[10]);
  broken ? delete numbers : delete[] numbers;
}
SCENARIO(freed) {
  int* number = hidden(new int);
  broken ? free(number) : delete number;
}
SCENARIO(resized) { free(hidden(realloc(hidden(broken ? operator new(20) : malloc(20)), 21))); }
SCENARIO(from_libc) {
  char* copy = hidden(strdup(hidden("text")));
  broken ? delete[] copy : free(copy);
}

void operator delete(void* block, size_t size) noexcept;
SCENARIO(size) { operator delete(hidden(operator new(40)), size_t{broken ? 8U : 40U}); }

SCENARIO(alignment) {
  void* block = hidden(operator new(64, std::align_val_t{64}));
  if (broken) return operator delete(block);
  operator delete(block, std::align_val_t{64});
}

static int* volatile escaped;

[[gnu::noinline]] static void fail(int* outer) {
  int local = 1;
  escaped = broken ? &local : outer;
  throw 1;
}

SCENARIO(thrown_past) {
  int outer = 0;
  try {
    fail(&outer);
  } catch (int) {
    KEEP(*escaped);
  }
}
