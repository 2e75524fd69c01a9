#include <gtest/gtest.h>

#include "model/view.hpp"

namespace viewsan::rt {
namespace {

TEST(View, HoldsEarlierTimesOfTheSameSlotOnly) {
  View view;
  view.raise(Time(2, 5));
  EXPECT_TRUE(view.covers(Time(2, 4)));
  EXPECT_FALSE(view.covers(Time(2, 6)));
  EXPECT_FALSE(view.covers(Time(1, 1)));
}

}  // namespace
}  // namespace viewsan::rt
