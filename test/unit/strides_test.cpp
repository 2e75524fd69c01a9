#include "threads/strides.hpp"

#include <gtest/gtest.h>

namespace viewsan::rt {
namespace {

constexpr u32 kSite = 77;
constexpr Address kSlots = 0x7000'ffff'fe00;

TEST(Strides, ForeseesAStepThatRepeatsInEitherDirection) {
  for (const Address step : {Address{408}, -Address{408}}) {
    Strides strides;
    EXPECT_EQ(strides.foresee(kSite, kSlots), std::nullopt);
    EXPECT_EQ(strides.foresee(kSite, kSlots + step), std::nullopt);
    EXPECT_EQ(strides.foresee(kSite, kSlots + (2 * step)), kSlots + (3 * step));
    EXPECT_EQ(strides.foresee(kSite, kSlots + (4 * step)), std::nullopt);
  }
}

TEST(Strides, KeepsTheStepAcrossARetryAndOtherInstructions) {
  Strides strides;
  strides.foresee(kSite, kSlots);
  strides.foresee(kSite, kSlots + 64);
  EXPECT_EQ(strides.foresee(kSite, kSlots + 64), std::nullopt);
  strides.foresee(kSite + 5, kSlots + 1000);
  EXPECT_EQ(strides.foresee(kSite, kSlots + 128), kSlots + 192);
}

}  // namespace
}  // namespace viewsan::rt
