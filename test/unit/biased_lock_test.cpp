#include "threads/biased_lock.hpp"

#include <gtest/gtest.h>

#include <mutex>
#include <thread>
#include <vector>

namespace viewsan::rt::test {
namespace {

// More turns than the owner ever needs at first to get the bias.
constexpr Size kTurnsForBias = 5000;

TEST(BiasedLock, RefusesItsOwnerDuringAVisitWithOrWithoutTheBias) {
  for (const Size turns : {Size{0}, kTurnsForBias}) {
    BiasedLock lock;
    for (Size turn = 0; turn < turns; ++turn) const std::lock_guard guard(lock);
    {
      const BiasedLock::Visit visit(lock);
      EXPECT_FALSE(lock.try_lock());
    }
    EXPECT_TRUE(lock.try_lock());
  }
}

// Each round has a new lock, since a lock that is visited often gives up the bias for long.
TEST(BiasedLock, LosesNoUpdateOfItsOwnerOrItsVisitors) {
  constexpr Size kVisitors = 2;
  constexpr Size kVisits = 20;
  for (Size round = 0; round < 100; ++round) {
    BiasedLock lock;
    volatile Size count = 0;
    std::atomic<Size> visitors_done = 0;
    std::vector<std::jthread> visitors(kVisitors);
    for (std::jthread& visitor : visitors) {
      visitor = std::jthread([&] {
        for (Size left = kVisits; left > 0; --left) {
          const BiasedLock::Visit visit(lock);
          const Size before = count;
          std::this_thread::sleep_for(std::chrono::microseconds(1));
          count = before + 1;
        }
        ++visitors_done;
      });
    }
    Size turns = 0;
    for (; visitors_done < kVisitors; ++turns) {
      const std::lock_guard guard(lock);
      count = count + 1;
    }
    ASSERT_EQ(count, turns + (kVisitors * kVisits));
  }
}

}  // namespace
}  // namespace viewsan::rt::test
