// Under exploration, a *model* takes the place of the real function behind a wrapper. They are
// installed only when an exploration starts, so a plain run pays nothing for them.
#pragma once

#include "explore/hooks.hpp"
#include "intercept/table.hpp"

namespace viewsan::rt {

struct FunctionModel {
  using Function = Word(Word, Word, Word, Word, Word, Word);

  const char* name;
  Function* function;
  Function* real = nullptr;
};

// The real function, with the arguments of the call.
struct RealCall {
  FunctionModel::Function* function;
  std::array<Word, 6> words;

  long operator()() const { return std::apply(function, words); }
  // For a function that returns `int`, and so leaves half of the register undefined.
  int as_int() const { return static_cast<int>((*this)()); }
  template <class Value>
  RealCall with(Size index, Value value) const {
    RealCall changed = *this;
    changed.words[index] = (Word)value;
    return changed;
  }
};

template <class... Parameters>
Word call_model(long (*row)(const RealCall&, Parameters...), const RealCall& real) {
  if (!explore::is_explored()) return real();
  return [&]<Size... Index>(std::index_sequence<Index...>) {
    return row(real, (Parameters)real.words[Index]...);
  }(std::index_sequence_for<Parameters...>());
}

void install_models();

namespace explore {
// `syscall` has too many arguments for a model. Gives nothing for a call that is not modelled.
std::optional<long> run_system_call(long number, const std::array<Word, 6>& words, Caller caller);
}  // namespace explore

}  // namespace viewsan::rt

// Like a row of a table, it names only the leading arguments that it needs.
#define VIEWSAN_MODEL(name, ...)                                                               \
  namespace model_of_##name {                                                                  \
    static long row([[maybe_unused]] const RealCall& real __VA_OPT__(, ) __VA_ARGS__);         \
    static FunctionModel::Function enter;                                                      \
    [[gnu::section("viewsan_models"), gnu::used]] constinit FunctionModel entry{#name, enter}; \
    Word enter(Word a, Word b, Word c, Word d, Word e, Word f) {                               \
      return call_model(row, {entry.real, {a, b, c, d, e, f}});                                \
    }                                                                                          \
  }                                                                                            \
  static long model_of_##name::row([[maybe_unused]] const RealCall& real __VA_OPT__(, ) __VA_ARGS__)

// For a function that plain runs have no reason to wrap.
#define VIEWSAN_WRAP_AND_MODEL(name, ...)                                    \
  VIEWSAN_WRAP(Word, name, Word a, Word b, Word c, Word d, Word e, Word f) { \
    return real(a, b, c, d, e, f);                                           \
  }                                                                          \
  VIEWSAN_MODEL(name __VA_OPT__(, ) __VA_ARGS__)
