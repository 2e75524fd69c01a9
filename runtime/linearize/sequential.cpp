#include "linearize/sequential.hpp"

#include <fmt/core.h>

#include <boost/container_hash/hash.hpp>

namespace viewsan::rt {
namespace {

// Goes through every way to answer a call's questions, as an odometer does.
class Choices final : public Choice {
 public:
  explicit Choices(bool is_contended) : is_contended_(is_contended) {}

  // There is nothing to choose among none, so the call cannot go on.
  Size below(Size count) override {
    if (count == 0) block();
    if (asked_ == answers_.size()) answers_.push_back({0, count});
    return answers_[asked_++].value;
  }
  void block() override { blocked_ = true; }
  bool is_contended() const override { return is_contended_; }

  bool blocked() const { return blocked_; }

  bool advance() {
    while (!answers_.empty() && ++answers_.back().value >= answers_.back().count) {
      answers_.pop_back();
    }
    asked_ = 0;
    blocked_ = false;
    return !answers_.empty();
  }

 private:
  struct Answer {
    Size value;
    Size count;
  };

  std::vector<Answer> answers_;
  Size asked_ = 0;
  bool blocked_ = false;
  bool is_contended_;
};

class Collector final : public detail::Text {
 public:
  void add(const char* part, Size length) override { text.append(part, length); }
  void add_signed(long long number) override { text += std::to_string(number); }
  void add_unsigned(unsigned long long number) override { text += std::to_string(number); }
  void add_real(double number) override { text += fmt::format("{}", number); }

  std::string text;
};

u64 hash_of(const Configurations::Progress& progress, const detail::State& state) {
  Size hash = state.hash();
  boost::hash_range(hash, progress.begin(), progress.end());
  return hash;
}

}  // namespace

std::vector<ModelState> outcomes_of(const detail::Call& call, Circumstances circumstances,
                                    const ModelState& state, Budget& budget) {
  std::vector<ModelState> outcomes;
  Choices choices(circumstances.is_contended);
  do {
    budget.spend();
    ModelState next = call.observes ? state : ModelState(state->copy());
    if (call.apply(*next, choices, circumstances.has_returned) && !choices.blocked()) {
      outcomes.push_back(std::move(next));
      if (call.observes) break;
    }
  } while (choices.advance() && !budget.exhausted());
  return outcomes;
}

std::vector<std::string> predictions_for(const detail::Call& call, bool is_contended,
                                         const detail::State& state) {
  constexpr Size kMostResults = 8;
  constexpr int kMostTries = 1000;
  std::vector<std::string> results;
  Choices choices(is_contended);
  for (int tries = 0; tries < kMostTries; ++tries) {
    Collector result;
    call.predict(*ModelState(state.copy()), choices, result);
    if (!choices.blocked() && std::ranges::count(results, result.text) == 0) {
      results.push_back(result.text);
    }
    if (!choices.advance()) return results;
    if (results.size() == kMostResults) break;
  }
  results.emplace_back("...");
  return results;
}

std::string call_text(const detail::Call& call, bool returned) {
  Collector arguments;
  Collector result;
  call.show_arguments(arguments);
  if (returned) call.show_result(result);
  return fmt::format("{}({}){}{}", call.name, arguments.text, result.text.empty() ? "" : " -> ",
                     result.text);
}

bool Configurations::contains(const Progress& progress, const detail::State& state,
                              Budget& budget) const {
  if (entries_.empty()) return false;
  const auto [first, last] = entries_.equal_range(hash_of(progress, state));
  return std::any_of(first, last, [&](const auto& entry) {
    budget.spend();
    return entry.second.first == progress && entry.second.second->equals(state);
  });
}

void Configurations::insert(const Progress& progress, ModelState state) {
  if (!state->is_comparable()) return;
  const u64 hash = hash_of(progress, *state);
  entries_.emplace(hash, std::pair(progress, std::move(state)));
}

}  // namespace viewsan::rt
