// The user's model and operations, behind the interfaces that the runtime sees.
#pragma once

#include <optional>
#include <tuple>
#include <viewsan/linearizability/values.hpp>

namespace viewsan::detail {

// Like `std::invoke`, whose header takes long to compile.
template <class Function, class Object, class... Arguments>
decltype(auto) call_on(const Function& function, Object& object, Arguments&&... arguments) {
  if constexpr (std::is_member_function_pointer_v<Function>) {
    return (object.*function)(std::forward<Arguments>(arguments)...);
  } else {
    return function(object, std::forward<Arguments>(arguments)...);
  }
}

template <class Model>
struct StateOf final : State {
  static_assert(std::is_copy_constructible_v<Model>,
                "the model must be copyable: the search copies it at every step");

  explicit StateOf(const Model& value) : model(value) {}

  State* copy() const noexcept override { return new StateOf(model); }  // NOLINT(*-at-new)
  bool is_comparable() const noexcept override { return kHas<Equality, Model>; }
  bool equals([[maybe_unused]] const State& other) const noexcept override {
    if constexpr (kHas<Equality, Model>) return model == static_cast<const StateOf&>(other).model;
    return false;
  }
  std::uint64_t hash() const noexcept override {
    if constexpr (kHas<OwnHash, Model>) return model.hash();
    return 0;
  }

  Model model;
};

template <class T>
using KeyOf = typename std::decay_t<T>::SplitKey;

struct NoResult {};

// `Result` is what the structure returns, and `Expected` is the operation of the model.
template <class Model, class Expected, class Result, class... Arguments>
class CallOf final : public Call {
 public:
  static constexpr bool kChooses =
      std::is_invocable_v<const Expected&, Model&, Choice&, const Arguments&...>;

  CallOf(const char* operation, const Expected& expected, const Arguments&... arguments)
      : expected_(expected), arguments_(arguments...) {
    name = operation;
    chooses = kChooses;
    if constexpr (std::is_member_function_pointer_v<Expected>) {
      observes = std::is_invocable_v<Expected, const Model&, const Arguments&...> ||
                 std::is_invocable_v<Expected, const Model&, Choice&, const Arguments&...>;
    }
    if constexpr (kHas<KeyOf, Model> && sizeof...(Arguments) != 0) {
      const KeyOf<Model> first(std::get<0>(arguments_));
      key = hash_of(first);
      has_key = true;
    }
  }

  template <class Actual, class Structure>
  void run(const Actual& actual, Structure& structure) {
    const auto invoke = [&](const Arguments&... each) {
      return call_on(actual, structure, each...);
    };
    if constexpr (std::is_void_v<Result>) {
      std::apply(invoke, arguments_);
    } else {
      result_.emplace(std::apply(invoke, arguments_));
    }
  }
  Result result() const {
    if constexpr (!std::is_void_v<Result>) return *result_;
  }

  bool apply(State& state, Choice& choice, [[maybe_unused]] bool returned) const noexcept override {
    if constexpr (std::is_void_v<decltype(expect(state, choice))>) {
      expect(state, choice);
      return true;
    } else {
      const auto expected = expect(state, choice);
      return !returned || expected == *result_;
    }
  }

  void predict(State& state, Choice& choice, Text& text) const noexcept override {
    if constexpr (std::is_void_v<decltype(expect(state, choice))>) {
      expect(state, choice);
    } else {
      show(text, expect(state, choice));
    }
  }

  void show_arguments(Text& text) const noexcept override {
    [[maybe_unused]] const char* separator = "";
    std::apply(
        [&](const Arguments&... each) {
          ((text.add(std::exchange(separator, ", ")), show(text, each)), ...);
        },
        arguments_);
  }

  void show_result([[maybe_unused]] Text& text) const noexcept override {
    if constexpr (!std::is_void_v<Result>) show(text, *result_);
  }

 private:
  auto expect(State& state, [[maybe_unused]] Choice& choice) const {
    Model& model = static_cast<StateOf<Model>&>(state).model;
    return std::apply(
        [&](const Arguments&... each) {
          if constexpr (kChooses) {
            return call_on(expected_, model, choice, each...);
          } else {
            return call_on(expected_, model, each...);
          }
        },
        arguments_);
  }

  Expected expected_;
  std::tuple<Arguments...> arguments_;
  std::optional<std::conditional_t<std::is_void_v<Result>, NoResult, Result>> result_;
};

template <class Actual, class Structure, class... Arguments>
using ResultOf = std::decay_t<std::invoke_result_t<const Actual&, Structure&, const Arguments&...>>;

template <class Expected, class Result, class = void>
inline constexpr bool kComparable = false;
template <class Expected, class Result>
inline constexpr bool kComparable<
    Expected, Result,
    std::void_t<decltype(std::declval<const Expected&>() == std::declval<const Result&>())>> = true;

template <class Expected, class Result>
constexpr bool results_fit() {
  if constexpr (std::is_void_v<Expected>) {
    return true;
  } else if constexpr (std::is_void_v<Result>) {
    static_assert(!std::is_void_v<Result>,
                  "the model's operation returns a value, and the structure's returns nothing");
    return false;
  } else {
    static_assert(kComparable<Expected, Result>,
                  "the results of the model's operation and of the structure's cannot be compared "
                  "with ==. Wrap the structure's in a lambda that converts its result");
    return kComparable<Expected, Result>;
  }
}

// Says what is wrong with an operation. Where this is false its callers make nothing of it, so
// that no other error follows.
template <class Structure, class Model, class Actual, class Expected, class... Arguments>
constexpr bool is_operation() {
  constexpr bool kRuns = std::is_invocable_v<const Actual&, Structure&, const Arguments&...>;
  constexpr bool kDecides = std::is_invocable_v<const Expected&, Model&, const Arguments&...>;
  constexpr bool kChooses =
      std::is_invocable_v<const Expected&, Model&, Choice&, const Arguments&...>;
  constexpr bool kAreSwapped =
      !kRuns && std::is_invocable_v<const Expected&, Structure&, const Arguments&...>;
  static_assert(!kAreSwapped, "the structure's operation comes first, and then the model's");
  static_assert(kRuns || kAreSwapped,
                "the structure's operation cannot be called with these arguments. It must be a "
                "member function of the structure, or take the structure first; and a "
                "specification needs one domain, such as distinct(), for each of its arguments");
  static_assert(!kRuns || kDecides || kChooses,
                "the model's operation cannot be called with the arguments of the structure's. It "
                "must be a member function of the model, or take the model first");
  if constexpr (!kRuns || !(kDecides || kChooses)) {
    return false;
  } else if constexpr (kChooses) {
    return results_fit<ResultOf<Expected, Model, Choice&, Arguments...>,
                       ResultOf<Actual, Structure, Arguments...>>();
  } else {
    return results_fit<ResultOf<Expected, Model, Arguments...>,
                       ResultOf<Actual, Structure, Arguments...>>();
  }
}

}  // namespace viewsan::detail
