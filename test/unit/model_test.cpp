#include <gtest/gtest.h>

#include "model/race.hpp"
#include "model/rules.hpp"
#include "resources/fraction.hpp"

namespace viewsan::rt {
namespace {

View view_of(std::initializer_list<Epoch> epochs) { return View(epochs); }

TEST(View, HoldsEarlierTimesOfTheSameSlotOnly) {
  View view;
  view.raise(Time(2, 5));
  view.raise(Time(2, 3));
  EXPECT_TRUE(view.covers(Time(2, 5)));
  EXPECT_TRUE(view.covers(Time(2, 4)));
  EXPECT_FALSE(view.covers(Time(2, 6)));
  EXPECT_FALSE(view.covers(Time(1, 1)));
  EXPECT_FALSE(view.covers(Time(3, 1)));
}

TEST(View, HoldsInitialValuesEvenWhenEmpty) { EXPECT_TRUE(View().covers(Time())); }

TEST(View, JoinsPointwiseAtAnyWidth) {
  View view = view_of({3, 1});
  view.join(view_of({2, 4, 7}));
  view.join(view_of({5}));
  EXPECT_TRUE(std::ranges::equal(view.epochs(), std::array{5, 4, 7}));
}

TEST(View, IsOnlyPartiallyOrdered) {
  EXPECT_TRUE(view_of({1, 2}) <= view_of({1, 3, 1}));
  EXPECT_TRUE(view_of({1, 0, 0}) <= view_of({1}));
  EXPECT_FALSE(view_of({2, 1}) <= view_of({1, 2}));
  EXPECT_FALSE(view_of({1, 2}) <= view_of({2, 1}));
}

TEST(Time, KeepsTheLargestSlotAndEpochApart) {
  const Time time(kSlotCount, kLatestEpoch);
  EXPECT_EQ(time.slot(), kSlotCount);
  EXPECT_EQ(time.epoch(), kLatestEpoch);
}

TEST(Access, SupersedesExactlyWhenItInheritsEveryConflict) {
  constexpr AccessKind kAccessKinds[] = {AccessKind::write, AccessKind::read,
                                         AccessKind::atomic_write, AccessKind::atomic_read};
  for (const AccessKind later : kAccessKinds) {
    for (const AccessKind earlier : kAccessKinds) {
      const bool inherits = std::ranges::all_of(kAccessKinds, [&](AccessKind third) {
        return !conflict(third, earlier) || conflict(third, later);
      });
      EXPECT_EQ(supersedes(later, earlier), inherits);
    }
  }
}

// The writer has written something at `data`. The question is always whether the reader sees it.
class Rules : public testing::Test {
 protected:
  Rules() {
    for (ThreadViews* thread : {&writer, &reader, &third}) {
      thread->begin(timeline, {}, *timeline.enter({}));
    }
    data = writer.now();
  }

  template <class Model>
  bool reader_sees_after_load(Order order) {
    Model::load(reader, flag, order);
    return reader.has_seen(data);
  }

  Timeline timeline;
  ThreadViews writer;
  ThreadViews reader;
  ThreadViews third;
  StoredView flag;
  Time data;
};

using CxxRules = Rules;
using CosmoRules = Rules;

TEST_F(CxxRules, AMessageNeedsBothReleaseAndAcquire) {
  using enum Order;
  for (const Order store : {relaxed, release, seq_cst}) {
    for (const Order load : {relaxed, consume, acquire, seq_cst}) {
      reader.begin(timeline, {}, reader.now());
      CxxModel::store(writer, flag, store);
      EXPECT_EQ(reader_sees_after_load<CxxModel>(load), store != relaxed && load != relaxed);
    }
  }
}

TEST_F(CxxRules, WhatFollowsAReleaseIsNotPartOfIt) {
  CxxModel::store(writer, flag, Order::release);
  EXPECT_TRUE(reader_sees_after_load<CxxModel>(Order::acquire));
  EXPECT_FALSE(reader.has_seen(writer.now()));
}

TEST_F(CxxRules, ARelaxedUpdateContinuesTheReleaseSequenceAndAddsNothing) {
  CxxModel::store(writer, flag, Order::release);
  CxxModel::update(third, flag, Order::relaxed);
  EXPECT_TRUE(reader_sees_after_load<CxxModel>(Order::acquire));
  EXPECT_FALSE(reader.has_seen(third.now()));
}

TEST_F(CxxRules, AReleaseUpdateAddsToTheSequenceEvenForThoseWhoKnowItsThread) {
  StoredView other;
  CxxModel::store(writer, flag, Order::release);
  CxxModel::update(third, flag, Order::release);
  CxxModel::store(third, other, Order::release);
  CxxModel::load(reader, other, Order::acquire);
  EXPECT_FALSE(reader.has_seen(data));
  EXPECT_TRUE(reader_sees_after_load<CxxModel>(Order::acquire));
}

TEST_F(CxxRules, AStoreEndsTheReleaseSequenceOfItsOwnThread) {
  CxxModel::store(writer, flag, Order::release);
  CxxModel::store(writer, flag, Order::relaxed);
  EXPECT_FALSE(reader_sees_after_load<CxxModel>(Order::acquire));
}

TEST_F(CxxRules, AStoreNeverAcquires) {
  CxxModel::store(writer, flag, Order::seq_cst);
  CxxModel::store(reader, flag, Order::seq_cst);
  EXPECT_FALSE(reader_sees_after_load<CxxModel>(Order::seq_cst));
}

TEST_F(CxxRules, FencesUpgradeRelaxedAccesses) {
  CxxModel::fence(writer, Order::release);
  const Time after_fence = writer.now();
  CxxModel::store(writer, flag, Order::relaxed);
  EXPECT_FALSE(reader_sees_after_load<CxxModel>(Order::relaxed));
  CxxModel::fence(reader, Order::release);
  EXPECT_FALSE(reader.has_seen(data));
  CxxModel::fence(reader, Order::acquire);
  EXPECT_TRUE(reader.has_seen(data));
  EXPECT_FALSE(reader.has_seen(after_fence));
}

TEST_F(CxxRules, OneFencePassesOnWhatItAcquires) {
  CxxModel::store(writer, flag, Order::release);
  CxxModel::load(third, flag, Order::relaxed);
  CxxModel::fence(third, Order::acq_rel);
  CxxModel::store(third, flag, Order::relaxed);
  EXPECT_TRUE(reader_sees_after_load<CxxModel>(Order::acquire));
}

TEST_F(CxxRules, SeqCstFencesAloneMoveNoView) {
  CxxModel::fence(writer, Order::seq_cst);
  CxxModel::fence(reader, Order::seq_cst);
  EXPECT_FALSE(reader.has_seen(data));
}

TEST_F(CxxRules, AChildInheritsItsParentsViewButNotItsFence) {
  CxxModel::fence(writer, Order::release);
  CxxModel::fence(third, Order::release);
  const Time previous_occupant(third.now().slot(), 1);
  third.begin(timeline, writer.current(), *timeline.enter({}));
  EXPECT_TRUE(third.has_seen(data));
  CxxModel::store(third, flag, Order::relaxed);
  EXPECT_FALSE(reader_sees_after_load<CxxModel>(Order::acquire));
  EXPECT_FALSE(reader.has_seen(previous_occupant));
}

TEST_F(CosmoRules, RelaxedAccessesSynchronise) {
  CosmoModel::store(writer, flag, Order::relaxed);
  EXPECT_TRUE(reader_sees_after_load<CosmoModel>(Order::relaxed));
  EXPECT_FALSE(reader.has_seen(writer.now()));
}

TEST_F(CosmoRules, AStoreAcquiresAndKeepsTheStoredView) {
  CosmoModel::store(writer, flag, Order::relaxed);
  CosmoModel::store(third, flag, Order::relaxed);
  EXPECT_TRUE(third.has_seen(data));
  EXPECT_TRUE(reader_sees_after_load<CosmoModel>(Order::relaxed));
}

TEST_F(CosmoRules, ALoadReleasesNothing) {
  CosmoModel::load(writer, flag, Order::seq_cst);
  EXPECT_FALSE(reader_sees_after_load<CosmoModel>(Order::seq_cst));
}

TEST(Timeline, ReusesASlotOnlyForThoseWhoHaveSeenItsPast) {
  Timeline timeline;
  EXPECT_EQ(timeline.enter({}), Time(0, 1));
  timeline.leave(Time(0, 4));
  EXPECT_EQ(timeline.enter(view_of({3})), Time(1, 1));
  EXPECT_EQ(timeline.enter(view_of({4})), Time(0, 5));
  EXPECT_EQ(timeline.enter(view_of({4})), Time(2, 1));
  EXPECT_TRUE(timeline.is_exact());
}

TEST(Timeline, NoViewHoldsTheLastEpochOfAThreadThatNobodyJoins) {
  Timeline timeline;
  timeline.enter({});
  timeline.leave(Time(0, 40'000));
  timeline.abandon(Time(0, 40'000));
  EXPECT_EQ(timeline.enter(view_of({39'998})), Time(1, 1));
  EXPECT_EQ(timeline.enter(view_of({39'999})), Time(0, 40'001));
  const View later = view_of({40'001});
  EXPECT_FALSE(timeline.holds(later, Time(0, 40'000)));
  for (const Epoch epoch : {40'000 - 32'768, 40'000 - 64, 39'999, 40'001}) {
    EXPECT_TRUE(timeline.holds(later, Time(0, epoch))) << epoch;
  }
}

TEST(Timeline, DetachedThreadsThatNeverReleaseShareOneSlot) {
  Timeline timeline;
  for (Epoch epoch = 1; epoch < 100; ++epoch) {
    ASSERT_EQ(timeline.enter({}), Time(0, epoch));
    timeline.leave(Time(0, epoch));
    timeline.abandon(Time(0, epoch));
  }
}

TEST(Timeline, ASilentOccupantDoesNotHideWhatItsPredecessorReleased) {
  Timeline timeline;
  timeline.enter({});
  timeline.leave(Time(0, 3));
  ASSERT_EQ(timeline.enter(view_of({3})), Time(0, 4));
  timeline.leave(Time(0, 4));
  timeline.abandon(Time(0, 4));
  EXPECT_EQ(timeline.enter(view_of({2})), Time(1, 1));
  EXPECT_EQ(timeline.enter(view_of({3})), Time(0, 5));
}

TEST(Timeline, AWornOutSlotIsGivenOutAgainOnlyInItsNextEra) {
  Timeline timeline(2, 10);
  timeline.enter({});
  timeline.leave(Time(0, 8));
  ASSERT_EQ(timeline.enter(view_of({8})), Time(0, 9));
  timeline.leave(Time(0, 9));
  EXPECT_EQ(timeline.enter(view_of({9})), Time(1, 1));
  EXPECT_EQ(timeline.enter(view_of({9})), std::nullopt);
  timeline.renew();
  const Time renewed(0, kCellEpochCount + 1);
  EXPECT_EQ(timeline.enter(view_of({9})), renewed);
  EXPECT_EQ(timeline.time_of(Cell(renewed, 1, kAllBytes)), renewed);
  EXPECT_FALSE(timeline.holds(view_of({9}), renewed));
  EXPECT_TRUE(timeline.is_exact());
}

TEST(Timeline, OvercommitsTheOldestVacancyAndSaysSo) {
  Timeline timeline(2, 100);
  timeline.enter({});
  timeline.enter({});
  EXPECT_EQ(timeline.enter({}), std::nullopt);
  EXPECT_TRUE(timeline.is_exact());
  timeline.leave(Time(1, 7));
  timeline.leave(Time(0, 2));
  EXPECT_EQ(timeline.enter({}), Time(1, 8));
  EXPECT_FALSE(timeline.is_exact());
}

TEST(Timeline, AnOvercommittedThreadStillAcquiresWhatItsSlotReleased) {
  Timeline timeline(2, 100);
  const Time data = *timeline.enter({});
  ThreadViews thread;
  StoredView flag;
  thread.begin(timeline, view_of({data.epoch()}), *timeline.enter({}));
  thread.release_alone(flag);
  timeline.leave(thread.now());
  thread.begin(timeline, {}, *timeline.enter({}));
  EXPECT_FALSE(thread.has_seen(data));
  thread.acquire(flag);
  EXPECT_TRUE(thread.has_seen(data));
}

TEST(Fraction, IsKeptInLowestTerms) {
  EXPECT_EQ(Fraction(6, 16).text(), "3/8");
  EXPECT_EQ(Fraction(0, 7).text(), "0");
  EXPECT_EQ((Fraction(1, 3) + Fraction(1, 6)).text(), "1/2");
  EXPECT_EQ((Fraction(1, 2) - Fraction(1, 3)).text(), "1/6");
  EXPECT_EQ((Fraction(2, 3) * Fraction(3, 2)).text(), "1");
  EXPECT_FALSE(Fraction(1, 2) == Fraction(1, 3));
}

TEST(Fraction, OutgrowsMachineWords) {
  const Fraction tiny(1, u64{1} << 63);
  EXPECT_EQ((tiny * tiny).text(), "1/85070591730234615865843651857942052864");
}

}  // namespace
}  // namespace viewsan::rt
