#include "libraries/row.hpp"

#include "base/kernel.hpp"
#include "base/modules.hpp"
#include "checks/pause_points.hpp"
#include "explore/prebuilt_call.hpp"
#include "libraries/effects.hpp"
#include "report/scheduler_hook.hpp"

namespace viewsan::rt {
namespace libraries {
namespace {

using When = Step::When;

class Steps {
 public:
  Steps(const Row& row, Call& call) : row_(row), call_(call) {}
  Steps(const Steps&) = delete;
  ~Steps() {
    if (has_end_) end();
  }

  // Returns whether any step waits for the end of the call. A fiber may be on another thread by
  // then, so neither end is inlined: they must not share the addresses of thread-local variables.
  [[gnu::noinline]] bool begin() {
    const KeepErrno keep_errno;
    for (Size i = 0; i < Row::kMostSteps && row_.steps[i].effect != nullptr; ++i) {
      const Step& step = row_.steps[i];
      if (!step.operand.is_late) values_[i] = step.operand.value_in(call_);
      if (step.when <= When::around) step.effect({call_, step, values_[i], false, memos_[i]});
      if (provoke_hook != nullptr && (step.effect == locks || step.effect == try_locks)) {
        announce_taking(values_[i], call_.caller());
      }
      has_end_ |= step.when != When::before;
    }
    return has_end_;
  }

 private:
  // The steps around a call nest, and those after it come last.
  [[gnu::noinline]] void end() {
    const KeepErrno keep_errno;
    for (Size i = Row::kMostSteps; i-- > 0;) {
      if (row_.steps[i].when == When::around) end_step(i);
    }
    // A `bool` leaves the rest of its register undefined.
    const bool is_true = static_cast<u8>(call_.result()) != 0;
    for (Size i = 0; i < Row::kMostSteps; ++i) {
      const When when = row_.steps[i].when;
      if (when == When::after || (when == When::if_true && is_true)) end_step(i);
    }
  }

  void end_step(Size i) {
    const Step& step = row_.steps[i];
    if (step.operand.is_late) values_[i] = step.operand.value_in(call_);
    step.effect({call_, step, values_[i], true, memos_[i]});
  }

  const Row& row_;
  Call& call_;
  std::array<Address, Row::kMostSteps> values_{};
  std::array<Address, Row::kMostSteps> memos_{};
  bool has_end_ = false;
};

}  // namespace

// Whatever lies in a null object is null.
Address Operand::value_in(const Call& call) const {
  if (source == kNone) return 0;
  Address value = source == kResult ? call.result() : call.argument(source);
  for (Size i = 0; i < loads && value != 0; ++i) value = *pointer_to<Address>(value + fields[i]);
  if (value != 0) value += offset;
  return partner == kNone ? value : value ^ std::rotl(call.argument(partner), 32);
}

}  // namespace libraries

Address arch::on_stub(CallFrame& frame, u32 number) {
  const Stub& stub = stub_numbered(number);
  // The C++ library's ways are known, and it promises no fence.
  if (scheduler_hook != nullptr && role_at(stub.function) != ModuleRole::cxx_library)
    explore::prebuilt_visit.note_call();
  if (stub.row->skips != nullptr && stub.row->skips(stub)) return stub.function;
  libraries::Call call(frame, stub);
  libraries::Steps steps(*stub.row, call);
  if (!steps.begin() && stub.row->instead == nullptr) return stub.function;
  stub.row->instead == nullptr ? call.forward(stub.row->stack_words) : stub.row->instead(call);
  return 0;
}

}  // namespace viewsan::rt
