// What the quick checks owe beside their verdicts, which the traces of `shadow_test.cpp` compare.
#include <gtest/gtest.h>

#include <random>

#include "support/runtime_player.hpp"
#include "support/trace_writer.hpp"

namespace viewsan::rt::test {
namespace {

// One thread reads and writes a few granules across the end of a line.
class Refills {
 public:
  explicit Refills(u32 seed) : random_(seed), runtime_(false, seed % 2 == 0) {}

  void step() {
    const Size begin = kWindow.begin + below(kWindow.size());
    const Range range = Range{begin, begin + 1 + below(below(4) == 0 ? 24 : 4)} & kWindow;
    if (below(4) == 0) runtime_.play({.verb = Verb::fence, .thread = 0, .order = Order::release});
    const Verb verb = below(4) == 0 ? Verb::read : Verb::write;
    runtime_.play({.verb = verb,
                   .thread = 0,
                   .range = range,
                   .site = TraceWriter::kFirstSite + (8 * below(3)),
                   .tested_inline = true});
    const Past past = current_thread->trace.snapshot();
    const u64 end = past.first_position + past.events.size();
    for (u64 next = std::min(std::exchange(position_, end), end); next < end; ++next) {
      const Event& event = past.events[next - past.first_position];
      if (event.type() == EventType::write) compare(event);
    }
    if (verb != Verb::write) return;
    for (Size byte = range.begin; byte < range.end; ++byte) {
      written_.at(byte - kWindow.begin) = runtime_.time_of(0);
    }
  }

  Size links() const { return links_; }

 private:
  static constexpr Range kWindow{kLineSize - 32, kLineSize + 16};

  Size below(Size limit) { return random_() % limit; }

  void compare(const Event& write) {
    const Cell previous(write.detail);
    if (previous == kUnknownCell || previous.site() == kCellSiteCount) return;
    for (Address byte = write.address; byte < write.address + write.size; ++byte) {
      const bool has_byte = (previous.bytes() >> byte % kGranuleSize & 1) != 0;
      const Time named = has_byte ? previous.time() : Time();
      const Time expected = written_.at(byte - RuntimePlayer::arena() - kWindow.begin);
      EXPECT_EQ(named.bits(), expected.bits());
      links_ += named ? 1 : 0;
    }
  }

  std::mt19937 random_;
  RuntimePlayer runtime_;
  std::array<Time, kWindow.size()> written_{};
  u64 position_ = ~u64{0};
  Size links_ = 0;
};

TEST(QuickChecks, AWriteNamesTheWriteThatItReplacedAtEachByteOrNone) {
  constexpr Size kSteps = 300;
  for (u32 seed = 1; seed <= 20 && !HasFailure(); ++seed) {
    Refills refills(seed);
    for (Size i = 0; i < kSteps; ++i) refills.step();
    EXPECT_GT(refills.links(), kSteps / 4) << "seed " << seed;
  }
}

// An unlocked swap that could not be taken back leaves such a cell, and the full check follows.
TEST(QuickChecks, AWordThatAlreadyHitsIsStillChecked) {
  for (const Size size : {kGranuleSize / 2, kGranuleSize}) {
    RuntimePlayer runtime(false);
    const Range word = RuntimePlayer::in_arena({0, size});
    runtime.play({.verb = Verb::fork, .thread = 0, .other = 1});
    runtime.play(
        {.verb = Verb::write, .thread = 0, .range = {0, size}, .site = TraceWriter::kFirstSite});
    runtime.play({.verb = Verb::fence, .thread = 1});
    const Cell unchecked(runtime.time_of(1), kNoSite, bytes_of(word.begin, size));
    cells_at(word.begin)->read = unchecked;
    const Faults faults =
        access_range<AccessKind::read>(*Section(), word, {TraceWriter::kFirstSite, 0});
    ASSERT_EQ(faults.conflicts.size(), 1) << size << " bytes";
    EXPECT_EQ(faults.conflicts[0].earlier.time, runtime.time_of(0));
  }
}

}  // namespace
}  // namespace viewsan::rt::test
