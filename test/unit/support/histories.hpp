// Histories written out event by event, for the search to judge.
#pragma once

#include <viewsan/linearizability/models.hpp>

#include "linearize/linearization.hpp"

namespace viewsan::rt::test {

template <class Model>
class HistoryWriter {
 public:
  template <class Expected, class Result, class... Arguments>
  void begin(u32 thread, Expected expected, Result result, Arguments... arguments) {
    auto call = std::make_unique<detail::CallOf<Model, Expected, Result, Arguments...>>(
        "call", expected, arguments...);
    call->run([&](int, const Arguments&...) { return result; }, thread);
    open_[thread] = calls_.size();
    calls_.push_back({.call = call.get(), .thread = thread, .called = clock_++});
    calls_.back().seen = views_[thread];
    owned_.push_back(std::move(call));
  }

  void end(u32 thread) {
    RecordedCall& call = calls_[open_.at(thread)];
    call.returned = clock_++;
    call.end = now(thread);
  }

  template <class... Parts>
  void whole(u32 thread, Parts... parts) {
    begin(thread, parts...);
    end(thread);
  }

  // A release by one thread that the other acquires at once.
  void synchronise(u32 from, u32 to) {
    views_[from].raise(now(from));
    views_[to].join(views_[from]);
    ++releases_[from];
  }

  Linearization check(const CheckOptions& options = {}, const Model& initial = {}) {
    Budget budget(options.steps);
    Linearization result = linearize(calls_, detail::StateOf<Model>(initial), options, budget);
    steps_ = budget.steps();
    return result;
  }

  Size index_of(const RecordedCall* call) const { return call - calls_.data(); }
  u64 steps() const { return steps_; }

 private:
  Time now(u32 thread) { return {thread, 1 + releases_[thread]}; }

  std::vector<std::unique_ptr<detail::Call>> owned_;
  std::vector<RecordedCall> calls_;
  std::map<u32, Size> open_;
  std::map<u32, View> views_;
  std::map<u32, Epoch> releases_;
  u64 clock_ = 0;
  u64 steps_ = 0;
};

}  // namespace viewsan::rt::test
