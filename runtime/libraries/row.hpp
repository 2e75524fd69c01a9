// How the knowledge of a library is written down. A row names functions, and lists what each call
// of them does to which argument:
//
//     {"g_mutex_trylock", {if_true(try_locks, argument(0))}}
//
// A row without names describes a function of the program's that the library calls back.
#pragma once

#include <span>

#include "base/stubs.hpp"
#include "checks/caller.hpp"

namespace viewsan::rt::libraries {

class DynamicSection;

class Call {
 public:
  // Enough for ten arguments.
  static constexpr Size kUsualStackWords = 4;

  Call(arch::CallFrame& frame, const Stub& stub)
      : frame_(frame), stub_(stub), arguments_(frame.arguments) {}

  const Stub& stub() const { return stub_; }
  Caller caller() const { return Caller(pointer_to(frame_.return_address())); }
  Address stack_arguments() const { return address_of(frame_.stack_arguments); }

  // `this`, and before it the place for a result that is returned in memory, count as arguments.
  Address argument(Size index) const { return arguments_[index]; }
  void replace_argument(Size index, Address value) { frame_.arguments[index] = value; }

  void forward(Size stack_words = kUsualStackWords) {
    arch::forward(frame_, stub_.function, stack_words);
    has_returned_ = true;
  }
  // False as well while an exception leaves the call.
  bool has_returned() const { return has_returned_; }
  Address result() const { return has_returned_ ? frame_.result : 0; }

 private:
  arch::CallFrame& frame_;
  const Stub& stub_;
  decltype(arch::CallFrame::arguments) arguments_;
  bool has_returned_ = false;
};

// A value that is found from a call's arguments or result.
struct Operand {
  static constexpr u8 kResult = 6;
  static constexpr u8 kNone = 7;

  u8 source = kNone;
  u8 partner = kNone;
  bool is_late = false;  // It is found once the call is over.
  u8 loads = 0;
  std::array<u8, 2> fields{};
  u8 offset = 0;

  // The pointer that lies so many bytes into the object.
  constexpr Operand field(u8 bytes) const {
    Operand next = *this;
    next.fields[next.loads++] = bytes;
    return next;
  }
  constexpr Operand plus(u8 bytes) const {
    Operand next = *this;
    next.offset = bytes;
    return next;
  }
  // The place of one of the object's virtual functions.
  constexpr Operand virtual_function(u8 index) const { return field(0).plus(index * 8); }
  // One key for the pair of this value and another argument.
  constexpr Operand with_argument(u8 index) const {
    Operand next = *this;
    next.partner = index;
    return next;
  }
  constexpr Operand afterwards() const {
    Operand next = *this;
    next.is_late = true;
    return next;
  }

  Address value_in(const Call& call) const;
};

constexpr Operand argument(u8 index) { return {.source = index}; }
inline constexpr Operand kResult{.source = Operand::kResult, .is_late = true};
inline constexpr Operand kNothing;

struct Step;

// One step of one call.
struct Use {
  Call& call;
  const Step& step;
  Address value;
  bool is_after;
  Address& memo;  // For an effect that runs at both ends of the call.

  Use of(Address other) const { return {call, step, other, is_after, memo}; }
};

using Effect = void (*)(const Use& use);

// What an effect needs beside its operand.
struct Detail {
  constexpr Detail() = default;
  constexpr Detail(int given) : number(given) {}
  constexpr Detail(const Row* given) : callback(given) {}

  int number = 0;
  const Row* callback = nullptr;
};

struct Step {
  enum class When : u8 { before, around, after, if_true };

  When when = When::before;
  Effect effect = nullptr;
  Operand operand;
  Detail detail;
};

constexpr Step before(Effect effect, Operand operand, Detail detail = {}) {
  return {Step::When::before, effect, operand, detail};
}
// These two also take effect when an exception ends the call.
constexpr Step around(Effect effect, Operand operand, Detail detail = {}) {
  return {Step::When::around, effect, operand, detail};
}
constexpr Step after(Effect effect, Operand operand, Detail detail = {}) {
  return {Step::When::after, effect, operand, detail};
}
constexpr Step if_true(Effect effect, Operand operand, Detail detail = {}) {
  return {Step::When::if_true, effect, operand, detail};
}

struct Row {
  static constexpr Size kMostSteps = 6;

  const char* names = "";  // Parted by spaces, with `*` as a wildcard. The first row to match wins.
  std::array<Step, kMostSteps> steps{};
  // For what steps cannot say. It forwards the call itself.
  void (*instead)(Call& call) = nullptr;
  u8 stack_words = Call::kUsualStackWords;
  // True of a call that the row has nothing to do for, which is then passed on at once.
  bool (*skips)(const Stub& stub) = nullptr;
};

struct Library {
  const char* files;  // Written as a row's names are.
  std::span<const Row> exports;
  std::span<const Row> imports{};  // For the calls that the library makes itself.
  void (*before_start)(const DynamicSection& library) = nullptr;  // Before its constructors.
  void (*on_load)(const DynamicSection& library) = nullptr;
  // It orders by more than atomics and locks, so building it with the checks is not enough.
  bool is_needed_when_checked = false;
};

}  // namespace viewsan::rt::libraries
