#include "threads/strides.hpp"

#include <gtest/gtest.h>

namespace viewsan::rt {
namespace {

constexpr Address kCode = 0x401234;
constexpr Address kSlots = 0x7000'ffff'fe00;

TEST(Strides, ForeseesAStepThatRepeatsInEitherDirection) {
  for (const Address step : {Address{408}, -Address{408}}) {
    Strides strides;
    EXPECT_EQ(strides.foresee(kCode, kSlots), std::nullopt);
    EXPECT_EQ(strides.foresee(kCode, kSlots + step), std::nullopt);
    EXPECT_EQ(strides.foresee(kCode, kSlots + (2 * step)), kSlots + (3 * step));
    EXPECT_EQ(strides.foresee(kCode, kSlots + (4 * step)), std::nullopt);
  }
}

TEST(Strides, KeepsTheStepAcrossARetryAndOtherInstructions) {
  Strides strides;
  strides.foresee(kCode, kSlots);
  strides.foresee(kCode, kSlots + 64);
  EXPECT_EQ(strides.foresee(kCode, kSlots + 64), std::nullopt);
  strides.foresee(kCode + 5, kSlots + 1000);
  EXPECT_EQ(strides.foresee(kCode, kSlots + 128), kSlots + 192);
}

}  // namespace
}  // namespace viewsan::rt
