// How the `viewsan` command and the program's runtime talk.
#pragma once

#include "explore/steps/plan.hpp"

namespace viewsan::rt::explore {

// Holds "DESCRIPTOR JOB". The descriptor's file is a `Board`.
inline constexpr char kBoardVariable[] = "VIEWSAN_EXPLORE_BOARD";
inline constexpr char kTokenVariable[] = "VIEWSAN_REPLAY_TOKEN";

struct Board {
  static constexpr std::uint32_t kVersion = 2;

  std::uint32_t version = kVersion;
  Plan plan;
  Part part;
  Progress progress;
  std::atomic<std::uint32_t> started = 0;  // Jobs.
  std::atomic<std::uint32_t> ended = 0;
};

}  // namespace viewsan::rt::explore
