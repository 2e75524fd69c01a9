#include <gtest/gtest.h>

#include "linearize/history_report.hpp"
#include "report/text.hpp"
#include "report/timeline_text.hpp"
#include "support/histories.hpp"

namespace viewsan::rt::test {
namespace {

using Queue = models::Queue<int>;
using Map = models::Map<int, int>;
using Cell = models::Register<int>;
using Found = std::optional<int>;

constexpr CheckOptions kRealTime{.precedence = Precedence::real_time};

TEST(Linearization, AStaleResultIsRightUntilTheThreadsSynchronise) {
  for (const bool synchronised : {false, true}) {
    HistoryWriter<Queue> history;
    history.whole(1, &Queue::push, 0, 7);
    if (synchronised) history.synchronise(1, 2);
    history.whole(2, &Queue::pop, Found());
    EXPECT_EQ(history.check().verdict,
              synchronised ? Verdict::not_linearizable : Verdict::linearizable);
    EXPECT_EQ(history.check(kRealTime).verdict, Verdict::not_linearizable);
  }
}

TEST(Linearization, StoreBufferingOnTwoKeysPassesOnlyKeyByKey) {
  HistoryWriter<Map> history;
  for (const int thread : {1, 2}) {
    history.whole(thread, &Map::insert, true, thread, 0);
    history.whole(thread, &Map::find, Found(), 3 - thread);
  }
  EXPECT_EQ(history.check().verdict, Verdict::linearizable);
  EXPECT_EQ(history.check({.split_by_key = false}).verdict, Verdict::not_linearizable);
}

TEST(Linearization, ACallWithoutAKeyPreventsTheSplit) {
  HistoryWriter<Map> history;
  history.whole(1, &Map::insert, true, 1, 0);
  history.whole(1, &Map::insert, true, 2, 0);
  history.whole(1, &Map::size, Size{2});
  EXPECT_EQ(history.check().verdict, Verdict::linearizable);
}

// No order of the pushes explains the pop, and each leaves another state.
HistoryWriter<Queue> hard_history(u32 threads) {
  HistoryWriter<Queue> history;
  for (u32 i = 0; i < threads; ++i) history.begin(i, &Queue::push, 0, static_cast<int>(i));
  for (u32 i = 0; i < threads; ++i) history.end(i);
  history.whole(0, &Queue::pop, Found(-1));
  return history;
}

TEST(Linearization, NoBudgetTurnsABrokenHistoryIntoAPass) {
  HistoryWriter<Queue> history = hard_history(4);
  ASSERT_EQ(history.check().verdict, Verdict::not_linearizable);
  const u64 needed = history.steps();
  for (u64 steps = 1; steps <= needed; ++steps) {
    EXPECT_EQ(history.check({.steps = steps}).verdict, Verdict::undecided) << steps;
  }
  EXPECT_EQ(history.check({.steps = needed + 1}).verdict, Verdict::not_linearizable);
}

TEST(Linearization, AHardHistoryIsUndecidedWithinItsBudget) {
  HistoryWriter<Queue> history = hard_history(20);
  EXPECT_EQ(history.check({.steps = 10'000}).verdict, Verdict::undecided);
  EXPECT_LE(history.steps(), 10'001U);
}

TEST(Linearization, FailedStatesAreNotSearchedAgain) {
  constexpr u32 kThreads = 10;
  HistoryWriter<Cell> history;
  for (u32 i = 0; i < kThreads; ++i) history.begin(i, &Cell::store, 0, 1);
  for (u32 i = 0; i < kThreads; ++i) history.end(i);
  history.whole(0, &Cell::load, 2);
  EXPECT_EQ(history.check(kRealTime).verdict, Verdict::not_linearizable);
  EXPECT_LT(history.steps(), 2U * kThreads << kThreads);
}

// In each round four calls overlap, and take effect in the opposite order of their returns.
HistoryWriter<Cell> rounds_of_increments(int rounds) {
  HistoryWriter<Cell> history;
  for (int round = 0; round < rounds; ++round) {
    for (int i = 0; i < 4; ++i) history.begin(i, &Cell::fetch_add, (4 * round) + 3 - i, 1);
    for (int i = 0; i < 4; ++i) history.end(i);
  }
  return history;
}

TEST(Linearization, StepsGrowWithTheLengthOfTheHistory) {
  for (const int rounds : {1'000, 10'000}) {
    HistoryWriter<Cell> history = rounds_of_increments(rounds);
    EXPECT_EQ(history.check().verdict, Verdict::linearizable);
    EXPECT_EQ(history.steps(), 10U * rounds);
  }
}

TEST(HistoryReport, ReadsAsDocumented) {
  HistoryWriter<Queue> history;
  history.whole(0, &Queue::push, nullptr, 1);
  history.synchronise(0, 1);
  history.synchronise(0, 2);
  history.begin(1, &Queue::pop, Found(1));
  history.begin(2, &Queue::pop, Found(1));
  history.end(1);
  history.begin(1, &Queue::size, Size{0});
  history.end(2);
  const Finding finding = describe_history(history.check(), 4, Precedence::happens_before);
  EXPECT_EQ(
      render_text(finding, {}),
      R"(WARNING: ViewSanitizer: not linearizable: call() -> 1 fits nowhere in a history of 4 calls
  Calls as they began, numbered in the longest order that works:
    main                  T1                     T2
    [1] call(1) -> null
                          [2] call() -> 1
                           |                     [!] call() -> 1   <- fits nowhere
                          [?] call() (pending)    |
  After [2], the model's call() gives none.
  Calls are ordered by happens-before, which puts [!] after [1].
SUMMARY: ViewSanitizer: not-linearizable <unknown> in <unknown>
)");
}

TEST(HistoryReport, ShowsOnlyTheNeighbourhoodOfTheMisfitInALongHistory) {
  HistoryWriter<Cell> history = rounds_of_increments(100);
  history.whole(0, &Cell::load, 0);
  for (int i = 0; i < 100; ++i) history.whole(0, &Cell::load, 400);
  const Finding finding = describe_history(history.check(kRealTime), 501, Precedence::real_time);
  ASSERT_EQ(finding.timeline.size(), 24U);
  EXPECT_EQ(finding.timeline[12].rank, 400U);
  EXPECT_TRUE(finding.timeline[16].fits_nowhere);
  EXPECT_EQ(finding.notes.front(), "After [400], the model's call() gives 400.");
}

TEST(HistoryReport, AValueCannotForgeALine) {
  const auto lines = draw_timeline({{.text = "a\nSUMMARY", .returned = 1, .rank = 1}});
  EXPECT_EQ(lines.at(1), R"(    [1] a\x0aSUMMARY)");
}

struct Opaque {
  bool operator==(const Opaque&) const = default;
};
struct Named : Opaque {};
std::string to_string(const Named& /*value*/) { return "named"; }

template <class... Values>
std::string shown(const Values&... values) {
  const auto ignore = [](Cell&, const Values&...) {};
  return call_text(detail::CallOf<Cell, decltype(ignore), void, Values...>("f", ignore, values...),
                   true);
}

TEST(HistoryReport, ShowsValuesOfCommonTypes) {
  EXPECT_EQ(shown(-1, ~0ULL, true, 0.5, std::string("a"), Found(), std::pair(1, Found(2)),
                  std::vector{1, 2}, Named(), Opaque()),
            R"(f(-1, 18446744073709551615, true, 0.5, "a", none, (1, 2), [1, 2], named, ?))");
}

TEST(Models, ADequeHasTwoEndsAndACapacity) {
  models::Deque<int> deque(3);
  deque.push_back(2);
  deque.push_front(1);
  EXPECT_TRUE(deque.try_push_back(3));
  EXPECT_FALSE(deque.try_push_front(0));
  EXPECT_EQ(deque.pop_back(), 3);
  EXPECT_EQ(deque.pop_front(), 1);
  EXPECT_EQ(deque.pop_front(), 2);
  EXPECT_EQ(deque.pop_back(), std::nullopt);
}

TEST(Models, ASetHoldsAKeyOnce) {
  models::Set<int> set;
  EXPECT_TRUE(set.insert(1));
  EXPECT_FALSE(set.insert(1));
  EXPECT_TRUE(set.contains(1));
  EXPECT_TRUE(set.erase(1));
  EXPECT_FALSE(set.erase(1));
  EXPECT_FALSE(set.contains(1));
}

TEST(Models, ARegisterChangesOnlyWhenTheComparisonHolds) {
  Cell cell(1);
  EXPECT_FALSE(cell.compare_exchange(0, 2));
  EXPECT_TRUE(cell.compare_exchange(1, 3));
  EXPECT_EQ(cell.exchange(4), 3);
  EXPECT_EQ(cell.load(), 4);
}

}  // namespace
}  // namespace viewsan::rt::test
