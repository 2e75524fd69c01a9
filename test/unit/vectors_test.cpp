#include "base/vectors.hpp"

#include <gtest/gtest.h>

#include "model/view.hpp"
#include "support/random.hpp"

namespace viewsan::rt::test {
namespace {

// Every length up to a few vectors, starting one element into an array so that it is not aligned.
class Vectors : public testing::TestWithParam<VectorCode> {
 protected:
  static constexpr Size kLongest = 70;
  const VectorCode& scalar = usable_vector_code().front();
  Random random{1};
};

TEST_P(Vectors, RaiseAsTheScalarCodeDoes) {
  for (Size round = 0; round < 20 * kLongest; ++round) {
    const Size count = round % kLongest;
    std::vector<std::int32_t> mine(count + 2, 5);
    std::vector<std::int32_t> theirs = mine;
    for (Size left = random.below(4); left > 0; --left) {
      theirs[random.below(theirs.size())] = random.among({0, 4, 6, kLatestEpoch});
    }
    std::vector<std::int32_t> expected = mine;
    ASSERT_EQ(GetParam().raise(&mine[1], &theirs[1], count),
              scalar.raise(&expected[1], &theirs[1], count));
    ASSERT_EQ(mine, expected);
  }
}

TEST_P(Vectors, StopCountingAtTheFirstDifferenceUnderTheMask) {
  constexpr Pair kWanted{0x1234, 0x5678};
  constexpr Pair kMask{0xF0, 0xFULL << 60};
  for (Size count = 0; count < kLongest; ++count) {
    for (Size odd = 0; odd <= count; ++odd) {
      std::vector<Pair> pairs(count + 2, {kWanted[0] ^ 1, kWanted[1] ^ 0xF0});
      pairs[odd + 1][odd % 2] ^= kMask[odd % 2];
      ASSERT_EQ(GetParam().count_matching(&pairs[1], count, kWanted, kMask), odd);
    }
  }
}

TEST_P(Vectors, FillExactlyTheirRange) {
  for (Size count = 0; count < kLongest; ++count) {
    std::vector<Pair> pairs(count + 2);
    std::vector<Pair> expected = pairs;
    GetParam().fill(&pairs[1], count, {7, 9});
    std::fill_n(&expected[1], count, Pair{7, 9});
    ASSERT_EQ(pairs, expected);
  }
}

INSTANTIATE_TEST_SUITE_P(EachWidth, Vectors,
                         testing::ValuesIn(usable_vector_code().begin(),
                                           usable_vector_code().end()),
                         [](const auto& version) { return version.param.name; });

// Views share chunks, so a change to one must not show in another.
TEST(WideViews, AgreeWithPlainArrays) {
  constexpr Size kViews = 4;
  for (u64 seed = 1; seed <= 300; ++seed) {
    Random random(seed);
    const Size width = random.among({14, 70, 200, 400});
    std::array<View, kViews> views;
    std::vector<std::vector<Epoch>> plain(kViews, std::vector<Epoch>(width));
    for (Epoch step = 1; step < 200; ++step) {
      const Size one = random.below(kViews);
      const Size other = random.below(kViews);
      const Size roll = random.below(100);
      if (roll < 40) {
        const Slot slot = random.below(random.among<Size>({4, width / 2, width}));
        views[one].raise({slot, step});
        plain[one][slot] = step;
      } else if (roll < 80) {
        views[one].join(views[other]);
        std::ranges::transform(plain[one], plain[other], plain[one].begin(), std::ranges::max);
      } else if (roll < 94) {
        views[one] = views[other];
        plain[one] = plain[other];
      } else {
        roll < 97 ? views[one].clear() : void(views[one] = View());
        plain[one].assign(width, 0);
      }
      for (const Size each : {one, other}) {
        std::vector<Epoch> found(width);
        std::ranges::copy(views[each].epochs(), found.begin());
        ASSERT_EQ(found, plain[each]) << "seed " << seed << ", step " << step;
      }
    }
  }
}

}  // namespace
}  // namespace viewsan::rt::test
