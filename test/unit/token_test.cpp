#include "explore/sessions/token.hpp"

#include <gtest/gtest.h>

namespace viewsan::rt::explore {
namespace {

// Users keep tokens, so this text must mean the same to every later version.
constexpr std::string_view kStored =
    "v1-effdb6f50d0701010100c0843d07f8acd1910105ac0201020406e813aad9";

Token stored() {
  return {.executable = 0xDEADBEEF,
          .subject = 7,
          .model = ModelName::cosmo,
          .leaks = LeakMode::strict,
          .ends_soon = true,
          .stalled = false,
          .steps = kDefaultStepLimit,
          .kind = Kind::deadlock,
          .checksum = 0x12345678,
          .deviations = {{2, 300, true, 1}, {1, 4, false, 6}}};
}

bool is_refused(std::string_view text) { return std::holds_alternative<std::string>(decode(text)); }

TEST(Tokens, VersionOneKeepsItsMeaning) {
  EXPECT_EQ(encode(stored()), kStored);
  ASSERT_FALSE(is_refused(kStored));
  EXPECT_EQ(std::get<Token>(decode(kStored)), stored());
}

TEST(Tokens, VersionTwoAddsTheHoldUpAndTheRacingSites) {
  Token token = stored();
  token.hold_up_ms = 0;
  token.racing_sites = {0xFFFFFFFF, 3};
  EXPECT_TRUE(encode(token).starts_with("v2-"));
  EXPECT_EQ(std::get<Token>(decode(encode(token))), token);
}

TEST(Tokens, EveryCutAndEveryChangedDigitIsRefused) {
  for (Size i = 0; i < kStored.size(); ++i) {
    EXPECT_TRUE(is_refused(kStored.substr(0, i))) << i;
    std::string changed(kStored);
    changed[i] = changed[i] == '0' ? '1' : '0';
    EXPECT_TRUE(is_refused(changed)) << changed;
  }
}

}  // namespace
}  // namespace viewsan::rt::explore
