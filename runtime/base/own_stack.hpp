// Reports and leak scans need more stack than a small thread or a signal handler may have left. So
// they run on a stack of the runtime's own, which a thread gets when it first needs one.
#pragma once

#include <optional>
#include <type_traits>

namespace viewsan::rt {

void call_on_own_stack(void (*function)(void*), void* argument);

// Returns `action()`. Calls may nest. They are made inside a section, so no handler of the program
// runs meanwhile.
template <class Action>
auto on_own_stack(Action action) {
  using Result = std::invoke_result_t<Action&>;
  if constexpr (std::is_void_v<Result>) {
    call_on_own_stack([](void* erased) { (*static_cast<Action*>(erased))(); }, &action);
  } else {
    std::optional<Result> result;
    on_own_stack([&] { result.emplace(action()); });
    return *std::move(result);
  }
}

// For a thread that ends.
void give_back_own_stack();

}  // namespace viewsan::rt
