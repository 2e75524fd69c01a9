#include <gtest/gtest.h>

#include "resources/page_allocator.hpp"
#include "resources/size_classes.hpp"
#include "support/random.hpp"

namespace viewsan::rt::test {
namespace {

TEST(SizeClasses, EverySizeGetsTheSmallestChunkThatFits) {
  EXPECT_EQ(size_class_of(0), 0);
  for (Size size = 1; size <= kLargestSmallChunk; ++size) {
    const Size size_class = size_class_of(size);
    ASSERT_LT(size_class, kSizeClasses);
    ASSERT_GE(chunk_size_of(size_class), size);
    ASSERT_TRUE(size_class == 0 || chunk_size_of(size_class - 1) < size) << size;
  }
}

TEST(SizeClasses, ChunksAreAlignedAndWasteLessThanAQuarter) {
  for (Size size = 1; size <= kLargestSmallChunk; ++size) {
    const Size chunk = chunk_size_of(size_class_of(size));
    ASSERT_EQ(chunk % kHeapAlignment, 0);
    ASSERT_LT(chunk - size, std::max(kHeapAlignment, size / 4 + 1)) << size;
  }
}

TEST(PageAllocator, TakesTheBestFit) {
  PageAllocator pages({100, 100});
  for (const Range run : {Range{0, 30}, Range{40, 50}, Range{60, 80}}) pages.give_back(run);
  EXPECT_EQ(pages.take(15, 1), (Range{60, 75}));
  EXPECT_EQ(pages.take(31, 1), std::nullopt);
}

TEST(PageAllocator, KeepsWhatAlignmentSkips) {
  PageAllocator pages({1, 24});
  EXPECT_EQ(pages.take(8, 16), (Range{16, 24}));
  EXPECT_EQ(pages.take(15, 1), (Range{1, 16}));
}

bool has_room(const std::vector<bool>& used, Size size, Size alignment) {
  for (Address begin = 0; begin + size <= used.size(); begin += alignment) {
    if (std::count(used.begin() + begin, used.begin() + begin + size, true) == 0) return true;
  }
  return false;
}

TEST(PageAllocator, NeverOverlapsAndFailsOnlyWithoutRoom) {
  constexpr Range kArena{256, 456};
  Random random(1);
  PageAllocator pages(kArena);
  std::vector<bool> used(kArena.size());
  std::vector<Range> taken;
  const auto mark = [&](Range run, bool value) {
    for (Address page = run.begin; page < run.end; ++page) {
      ASSERT_NE(used.at(page - kArena.begin), value);
      used[page - kArena.begin] = value;
    }
  };
  Size refusals = 0;
  for (Size step = 0; step < 5000 && !HasFailure(); ++step) {
    if (!taken.empty() && random.percent(40)) {
      const Range run = random.among(taken);
      std::erase(taken, run);
      pages.give_back(run);
      mark(run, false);
      continue;
    }
    const Size size = random.between(1, 24);
    const Size alignment = Size{1} << random.below(6);
    const std::optional<Range> run = pages.take(size, alignment);
    ASSERT_EQ(run.has_value(), has_room(used, size, alignment));
    refusals += run ? 0 : 1;
    if (!run) continue;
    EXPECT_EQ(run->size(), size);
    EXPECT_EQ(run->begin % alignment, 0);
    mark(*run, true);
    taken.push_back(*run);
  }
  EXPECT_GT(refusals, 100);
  for (const Range run : taken) pages.give_back(run);
  EXPECT_EQ(pages.take(kArena.size(), 1), kArena);
}

}  // namespace
}  // namespace viewsan::rt::test
