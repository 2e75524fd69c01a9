// RUN: execute -O0 | check
// RUN: execute -O2 | check
// RUN: execute -O2 -fno-strict-aliasing | check
#include <new>

#include "recorder.h"

void (*volatile observe)(const char*) = show;

struct Base {
  virtual ~Base() { observe("base"); }
};

struct Derived : Base {
  [[gnu::noinline]] ~Derived() override { observe("derived"); }
};

struct Shared : virtual Base {
  [[gnu::noinline]] ~Shared() override { observe("shared"); }
};

alignas(8) char memory[8];

int main() {
  // CHECK:      derived rrrrrrrr
  // CHECK-NEXT: base WWWWWWWW
  auto* derived = new (memory) Derived;
  watch(memory, sizeof memory);
  derived->Derived::~Derived();

  // CHECK-NEXT: shared rrrrrrrr
  // CHECK-NEXT: base WWWWWWWW
  auto* shared = new (memory) Shared;
  watch(memory, sizeof memory);
  shared->Shared::~Shared();
}
