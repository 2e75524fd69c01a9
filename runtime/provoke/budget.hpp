// Bounds the time that a process spends in pauses. The likeliest pairs have an account of their
// own, so that the many unlikely ones cannot use up the time before a site that runs once is
// reached.
#pragma once

#include <optional>

#include "provoke/tactics.hpp"

namespace viewsan::rt::provoke {

enum class Tier : u8 { first, second, last };

class Budget {
 public:
  explicit Budget(u64 now_ms) : began_ms_(now_ms) {}

  // The account from which a pair may have a pause. It may borrow from those of lower tiers.
  std::optional<Tier> account_for(Tier tier, u32 length_ms, u64 now_ms) const {
    const u64 paused_ms = spent_ms_[0] + spent_ms_[1] + spent_ms_[2];
    const u64 run_ms = now_ms - began_ms_ - std::min(paused_ms, now_ms - began_ms_);
    for (auto each = static_cast<Size>(tier); each < kTerms.size(); ++each) {
      const Terms& terms = kTerms[each];
      const u64 needed = spent_ms_[each] + length_ms - std::min(length_ms, terms.overdraft_ms);
      if (needed < terms.start_ms + (run_ms * terms.percent / 100)) return static_cast<Tier>(each);
    }
    return std::nullopt;
  }

  void spend(Tier account, u64 milliseconds) {
    spent_ms_[static_cast<Size>(account)] += milliseconds;
  }

 private:
  struct Terms {
    u32 start_ms;
    u32 percent;  // Of the time that the process has run without a pause.
    u32 overdraft_ms;
  };
  static constexpr std::array<Terms, 3> kTerms{
      {{200, 15, ~u32{0}}, {75, 7, kLongestGuessMs}, {25, 3, 0}}};

  u64 began_ms_;
  std::array<u64, 3> spent_ms_{};
};

}  // namespace viewsan::rt::provoke
