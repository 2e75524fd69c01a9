// The result of a task. A thread that waits for it runs other tasks meanwhile.
#pragma once

#include "pool.hpp"

template <class T>
class Future {
 public:
  Future(Pool::Context context, auto function) {
    context.submit([state = state_, function](Pool::Context runner) {
      state->value = function(runner);
      state->is_ready.store(true, unless("relaxed_result", release));
    });
  }

  T wait(Pool::Context context) const {
    const auto is_ready = [&] { return state_->is_ready.load(acquire); };
    while (mistake("idle_wait") && !is_ready()) std::this_thread::yield();
    context.work_until(is_ready);
    return state_->value;
  }

 private:
  struct State {
    T value{};
    std::atomic<bool> is_ready = false;
  };

  std::shared_ptr<State> state_ = std::make_shared<State>();
};
