// How these headers talk to the runtime, which does the searching and knows none of the user's
// types. Nothing here is for users. The runtime has a C++ library of its own, so no library type
// may cross.
#pragma once

#include <viewsan/viewsan.h>

#include <viewsan/linearizability/terms.hpp>

namespace viewsan::detail {

class Text {
 public:
  virtual void add(const char* text, std::size_t length) = 0;
  virtual void add_signed(long long number) = 0;
  virtual void add_unsigned(unsigned long long number) = 0;
  virtual void add_real(double number) = 0;

  void add(const char* text) { add(text, __builtin_strlen(text)); }

 protected:
  ~Text() = default;
};

// One value of the model.
class State {
 public:
  virtual ~State() = default;
  virtual State* copy() const noexcept = 0;
  virtual bool is_comparable() const noexcept = 0;
  virtual bool equals(const State& other) const noexcept = 0;
  virtual std::uint64_t hash() const noexcept = 0;
};

// An operation with its arguments and, once it has returned, its result.
class Call {
 public:
  virtual ~Call() = default;
  // Runs the model. If the call has `returned`, says whether the model's result is the same.
  virtual bool apply(State& state, Choice& choice, bool returned) const noexcept = 0;
  // Runs the model, and shows its result.
  virtual void predict(State& state, Choice& choice, Text& text) const noexcept = 0;
  virtual void show_arguments(Text& text) const noexcept = 0;
  virtual void show_result(Text& text) const noexcept = 0;

  const char* name = "";
  std::uint64_t key = 0;   // A hash: calls with different ones do not affect each other.
  std::uint32_t site = 0;  // What a report names, if not the place of the call.
  bool has_key = false;
  bool observes = false;  // It never changes the model.
  bool chooses = false;   // The model's operation takes a `Choice`.
};

// The values of one argument in the scenarios that are made up.
struct Domain {
  enum class Type : std::uint8_t { range, distinct, thread };
  Type type = Type::range;
  int least = 0;
  int most = 0;
};

inline constexpr std::size_t kMostArguments = 6;
inline constexpr int kAnyThread = -1;

class Signature {
 public:
  virtual ~Signature() = default;
  virtual Call* make_call(const int* arguments) const = 0;
  virtual void run(Call& call, void* structure) const = 0;

  const char* name = "";
  Domain domains[kMostArguments];
  std::uint32_t arity = 0;
  std::uint32_t site = 0;
  int thread = kAnyThread;
  bool runs_alone = false;
  bool chooses = false;
  bool answers = false;
};

enum class Phase : std::uint8_t { before, during, after };

// One call of a scenario. Calls are listed by phase, and within `during` by thread.
struct Planned {
  const Signature* signature = nullptr;
  int arguments[kMostArguments] = {};
  int thread = 0;
  Phase phase = Phase::during;
  bool alone = false;
};

struct Shape {
  std::uint64_t seed;
  int scenarios;
  int threads;
  int calls;
  int before;
  int after;
};

class Subject {
 public:
  // Explores a scenario with `effort` times the usual executions. Returns the kind of the failure,
  // or an empty text. It is valid until the next call.
  virtual const char* explore(const Planned* calls, std::size_t count, unsigned effort,
                              bool quiet) = 0;
  virtual bool is_quiet() const = 0;
  virtual void failed_in(const char* scenario) = 0;

 protected:
  ~Subject() = default;
};

inline constexpr char kUndecided[] = "undecided";

}  // namespace viewsan::detail

#if VIEWSAN_ENABLED
#pragma GCC visibility push(default)
extern "C" {

struct viewsan_history;  // NOLINT(readability-identifier-naming)
viewsan_history* viewsan_history_begin();
// The history owns the call from now on. Returns what `viewsan_history_return` takes.
std::size_t viewsan_history_call(viewsan_history* history, viewsan::detail::Call* call);
void viewsan_history_return(viewsan_history* history, std::size_t call);
viewsan::Verdict viewsan_history_check(viewsan_history* history,
                                       const viewsan::detail::State* initial,
                                       const viewsan::CheckOptions* options);
void viewsan_history_end(viewsan_history* history);

std::uint32_t viewsan_scenarios_site();
// Makes up scenarios until one fails, and then shrinks it. The last exploration is the verdict.
// Returns how many it made up.
int viewsan_scenarios_search(const viewsan::detail::Signature* const* signatures, std::size_t count,
                             const viewsan::detail::State* initial,
                             const viewsan::detail::Shape* shape,
                             viewsan::detail::Subject* subject);
// Stops the run if the scenario breaks a restriction of its operations.
void viewsan_scenarios_validate(const viewsan::detail::Planned* calls, std::size_t count);
void viewsan_scenarios_show(const viewsan::detail::Planned* calls, std::size_t count,
                            viewsan::detail::Subject* subject);
}
#pragma GCC visibility pop
#endif
