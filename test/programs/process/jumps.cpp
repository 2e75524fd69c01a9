// The earlier access of a race keeps its true callers, whatever jumps came before it.
// case: clean
// case: data-race env:BROKEN=1 env:RUN=exception
// expect: not seen, .*\n.*#0 touch.*\n.*#1 after_exception
// reject: dive
// case: data-race env:BROKEN=1 env:RUN=longjmp
// expect: not seen, .*\n.*#0 touch.*\n.*#1 after_longjmp
// reject: dive
// case: data-race env:BROKEN=1 env:RUN=context
// expect: not seen, .*\n.*#0 touch.*\n.*#1 after_context
// reject: dive
// case: data-race env:BROKEN=1 env:RUN=coroutine
// expect: heap block[\s\S]*count_twice
#include <ucontext.h>

#include <coroutine>
#include <csetjmp>

#include "../support/scenario.h"

static volatile int data;

[[gnu::noinline]] static void touch() { data = 1; }

[[gnu::noinline]] static void dive(int depth, void (*leave)()) {
  depth == 0 ? leave() : dive(depth - 1, leave);
  KEEP(depth);
}

static void after_exception() {
  for (int i = 0; i < 100; ++i) {
    try {
      dive(20, [] { throw 1; });
    } catch (int) {
    }
  }
  touch(), KEEP(0);
}

static void after_longjmp() {
  static std::jmp_buf target;
  for (volatile int i = 0; i < 100000; i = i + 1) {
    if (setjmp(target) == 0) dive(20, [] { std::longjmp(target, 1); });
  }
  touch(), KEEP(0);
}

static void after_context() {
  static ucontext_t home, away;
  static char stack[1 << 18];
  getcontext(&away);
  away.uc_stack = {stack, 0, sizeof stack};
  makecontext(&away, [] { dive(20, [] { swapcontext(&away, &home); }); }, 0);
  swapcontext(&home, &away);
  touch(), KEEP(0);
}

SCENARIO(exception) { unordered_if_broken(after_exception, touch); }
SCENARIO(longjmp) { unordered_if_broken(after_longjmp, touch); }
SCENARIO(context) { unordered_if_broken(after_context, touch); }

struct Task {
  struct promise_type {
    Task get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
    std::suspend_always initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() {}
  };
  std::coroutine_handle<> handle;
};

static Task count_twice() {
  volatile int count = 1;
  co_await std::suspend_always();
  count = count + 1;
}

static Task task;
static void resume() { task.handle.resume(); }
SCENARIO(coroutine) { task = count_twice(), unordered_if_broken(resume, resume); }
