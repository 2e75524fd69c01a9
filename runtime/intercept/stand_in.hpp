// Under exploration, a *stand-in* takes the place of the real function behind a wrapper. They are
// installed only when an exploration starts, so a plain run pays nothing for them.
#pragma once

#include "explore/hooks.hpp"
#include "intercept/table.hpp"

namespace viewsan::rt {

struct StandIn {
  using Function = Word(Word, Word, Word, Word, Word, Word);

  const char* name;
  Function* function;
  Function* real = nullptr;
};

// The real function, with the arguments of the call.
struct RealCall {
  StandIn::Function* function;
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
Word call_stand_in(long (*row)(const RealCall&, Parameters...), const RealCall& real) {
  if (!explore::is_explored()) return real();
  return [&]<Size... Index>(std::index_sequence<Index...>) {
    return row(real, (Parameters)real.words[Index]...);
  }(std::index_sequence_for<Parameters...>());
}

void install_stand_ins();

namespace explore {
// `syscall` has too many arguments for a stand-in. Gives nothing for a call that is not modelled.
std::optional<long> run_system_call(long number, const std::array<Word, 6>& words, Caller caller);
}  // namespace explore

}  // namespace viewsan::rt

// Like a row of a table, it names only the leading arguments that it needs.
#define VIEWSAN_INSTEAD(name, ...)                                                          \
  namespace instead_of_##name {                                                             \
    static long row([[maybe_unused]] const RealCall& real __VA_OPT__(, ) __VA_ARGS__);      \
    static StandIn::Function enter;                                                         \
    [[gnu::section("viewsan_stand_ins"), gnu::used]] constinit StandIn entry{#name, enter}; \
    Word enter(Word a, Word b, Word c, Word d, Word e, Word f) {                            \
      return call_stand_in(row, {entry.real, {a, b, c, d, e, f}});                          \
    }                                                                                       \
  }                                                                                         \
  static long instead_of_##name::row([[maybe_unused]] const RealCall& real __VA_OPT__(, )   \
                                         __VA_ARGS__)

// For a function that plain runs have no reason to wrap.
#define VIEWSAN_ONLY_INSTEAD(name, ...)                                      \
  VIEWSAN_WRAP(Word, name, Word a, Word b, Word c, Word d, Word e, Word f) { \
    return real(a, b, c, d, e, f);                                           \
  }                                                                          \
  VIEWSAN_INSTEAD(name __VA_OPT__(, ) __VA_ARGS__)
