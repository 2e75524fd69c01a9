// Records the calls that a program's own threads make, and checks them as one history.
#pragma once

#include <viewsan/linearizability/calls.hpp>

namespace viewsan {

// Any thread may use it at any time, and using it orders nothing. It must outlive its calls.
template <class Structure, class Model>
class Recording {
 public:
  explicit Recording(Structure& structure, const Model& initial = Model())
      : structure_(structure), initial_(initial) {}
  Recording(const Recording&) = delete;
  Recording& operator=(const Recording&) = delete;

  // Calls `actual` on the structure and returns its result. `name` must outlive the recording. A
  // call that throws stays pending: it may or may not have taken effect.
  template <class Actual, class Expected, class... Arguments>
  auto call([[maybe_unused]] const char* name, Actual actual, [[maybe_unused]] Expected expected,
            Arguments... arguments) {
    if constexpr (detail::is_operation<Structure, Model, Actual, Expected, Arguments...>()) {
#if VIEWSAN_ENABLED
      using Result = detail::ResultOf<Actual, Structure, Arguments...>;
      static_assert(std::is_void_v<Result> || std::is_copy_constructible_v<Result>,
                    "the result must be copyable: the recording keeps it too");
      auto* call =
          new detail::CallOf<Model, Expected, Result, Arguments...>(name, expected, arguments...);
      const std::size_t number = viewsan_history_call(history_, call);
      call->run(actual, structure_);
      viewsan_history_return(history_, number);
      return call->result();
#else
      return detail::call_on(actual, structure_, std::as_const(arguments)...);
#endif
    }
  }

  // Checks all the calls so far, and reports a history that is not linearizable.
  [[nodiscard]] Verdict check([[maybe_unused]] const CheckOptions& options = {}) const {
#if VIEWSAN_ENABLED
    return viewsan_history_check(history_, &initial_, &options);
#else
    return Verdict::unchecked;
#endif
  }

#if VIEWSAN_ENABLED
  ~Recording() { viewsan_history_end(history_); }
#endif

 private:
  Structure& structure_;
  detail::StateOf<Model> initial_;
#if VIEWSAN_ENABLED
  viewsan_history* history_ = viewsan_history_begin();
#endif
};

}  // namespace viewsan
