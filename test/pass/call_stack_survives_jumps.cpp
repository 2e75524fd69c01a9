// RUN: execute -std=c++20 -O0 | check
// RUN: execute -std=c++20 -O2 | check
// RUN: viewsan_clang -std=c++20 -O2 -flto=thin -I "$support" -c "$test" -o thin.bc
// RUN: test=thin.bc execute -O2 -Wno-unused-command-line-argument | check
#include <coroutine>
#include <csetjmp>
#include <cstdio>

#include "recorder.h"
#include "../../include/viewsan/contract.hpp"

extern "C" thread_local constinit viewsan::contract::ThreadState __viewsan_thread;

// The depth is read before any call can repair it.
[[gnu::always_inline]] inline void print_depth(const char* when) {
  std::printf("%s %u\n", when, static_cast<volatile unsigned&>(__viewsan_thread.depth));
}

std::jmp_buf target;
std::coroutine_handle<> suspended;

[[gnu::noinline]] void leave(bool by_throwing) {
  if (by_throwing) throw 1;
  std::longjmp(target, 1);
}

struct Task {
  struct promise_type {
    Task get_return_object() {
      suspended = std::coroutine_handle<promise_type>::from_promise(*this);
      return {};
    }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() {}
  };
};

[[gnu::noinline]] Task coroutine() {
  std::printf("started %u\n", call_depth());
  co_await std::suspend_always();
  std::printf("resumed %u\n", call_depth());
}

[[gnu::noinline]] void resume_deeper() { suspended.resume(); }

struct OnUnwind {
  [[gnu::always_inline]] ~OnUnwind() { print_depth("unwinding"); }
};

int main() {
  // CHECK: unwinding 0
  try {
    const OnUnwind guard;
    leave(true);
  } catch (int) {
  }
  // CHECK: jumped 0
  if (setjmp(target) == 0) leave(false);
  print_depth("jumped");
  // CHECK: started 2
  coroutine();
  // Without inlining, resume() is a frame too.
  // CHECK: resumed {{3|4}}
  resume_deeper();
}
