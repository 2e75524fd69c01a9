#include "resources/lock_graph.hpp"

#include <gtest/gtest.h>

#include <set>

#include "support/random.hpp"

namespace viewsan::rt::test {
namespace {

using Cycle = std::vector<LockId>;

constexpr LockMode kRead = LockMode::shared;
constexpr LockMode kWrite = LockMode::exclusive;

struct Taking {
  LockId from;
  LockId to;
  LockMode from_mode = kWrite;
  LockMode to_mode = kWrite;
  std::vector<LockId> gates{};
};

class LockOrder : public testing::Test {
 protected:
  // The locks that are held along the cycle.
  Cycle take(const Taking& taking) {
    LockEdge edge{
        {0, taking.from, {}, taking.from_mode}, {0, taking.to, {}, taking.to_mode}, taking.gates};
    if (taking.from_mode == kWrite) edge.guards.push_back(taking.from);
    std::ranges::sort(edge.guards);
    Cycle cycle;
    for (const LockEdge& each : graph.add(edge)) cycle.push_back(each.from.identity);
    return cycle;
  }

  LockGraph graph;
};

TEST_F(LockOrder, AnInversionIsReportedOnce) {
  EXPECT_EQ(take({1, 2}), Cycle());
  EXPECT_EQ(take({2, 1}), (Cycle{2, 1}));
  EXPECT_EQ(take({2, 1}), Cycle());
}

TEST_F(LockOrder, ACycleStartsWithTheEdgeThatClosesIt) {
  for (const LockId from : {3, 1, 2}) EXPECT_EQ(take({from, from + 1}), Cycle());
  EXPECT_EQ(take({4, 1}), (Cycle{4, 1, 2, 3}));
}

TEST_F(LockOrder, ACommonGateExcusesAnInversionUntilItIsLeftOut) {
  take({.from = 1, .to = 2, .gates = {9}});
  EXPECT_EQ(take({.from = 2, .to = 1, .gates = {8, 9}}), Cycle());
  EXPECT_EQ(take({.from = 2, .to = 1, .gates = {8}}), (Cycle{2, 1}));
}

TEST_F(LockOrder, ReadersDoNotBlockEachOther) {
  take({1, 2, kRead, kRead});
  EXPECT_EQ(take({2, 1, kRead, kRead}), Cycle());
  EXPECT_EQ(take({2, 1, kWrite, kRead}), Cycle());
  EXPECT_EQ(take({2, 1, kRead, kWrite}), Cycle());
  EXPECT_EQ(take({2, 1, kWrite, kWrite}), (Cycle{2, 1}));
}

TEST_F(LockOrder, ADestroyedLockTakesItsEdgesAlong) {
  take({1, 2});
  take({2, 3});
  graph.remove(2);
  graph.remove(7);
  EXPECT_EQ(take({3, 1}), Cycle());
  EXPECT_EQ(take({1, 3}), (Cycle{1, 3}));
}

TEST_F(LockOrder, AGatedPathDoesNotHideAnOpenOneThroughTheSameLock) {
  for (const LockId gated : {2, 3}) {
    graph = {};
    const LockId open = 5 - gated;
    for (const LockId to : {2, 3}) take({.from = 1, .to = to, .gates = {to == gated ? 9U : 8U}});
    take({2, 4});
    take({3, 4});
    take({.from = 4, .to = 5, .gates = {9}});
    EXPECT_EQ(take({5, 1}), (Cycle{5, 1, open, 4}));
  }
}

TEST_F(LockOrder, AReadOfALockDoesNotHideAWriteOfIt) {
  take({1, 2, kWrite, kRead});
  take({1, 2, kWrite, kWrite, {9}});
  take({2, 3, kRead, kWrite});
  EXPECT_EQ(take({3, 1}), (Cycle{3, 1, 2}));
}

using Edges = std::set<std::pair<LockId, LockId>>;

bool reaches(const Edges& edges, LockId start, LockId goal) {
  std::set<LockId> reached{start};
  for (Size before = 0; std::exchange(before, reached.size()) != reached.size();) {
    for (const auto& [from, to] : edges) {
      if (reached.contains(from)) reached.insert(to);
    }
  }
  return reached.contains(goal);
}

TEST_F(LockOrder, ANewEdgeClosesACycleExactlyWhenItsEndReachesItsStart) {
  Random random(1);
  Edges edges;
  Size cycles = 0;
  for (Size step = 0; step < 5000; ++step) {
    const LockId from = random.between(1, 12);
    const LockId to = random.between(1, 12);
    if (from == to || random.percent(15)) {
      graph.remove(from);
      std::erase_if(edges, [&](auto edge) { return edge.first == from || edge.second == from; });
      continue;
    }
    const bool closes = edges.emplace(from, to).second && reaches(edges, to, from);
    const Cycle cycle = take({from, to});
    ASSERT_EQ(!cycle.empty(), closes) << "step " << step;
    for (Size i = 0; i < cycle.size(); ++i) {
      ASSERT_TRUE(edges.contains({cycle[i], cycle[(i + 1) % cycle.size()]}));
    }
    cycles += closes ? 1 : 0;
  }
  EXPECT_GT(cycles, 500);
  EXPECT_LT(cycles, 3000);
}

}  // namespace
}  // namespace viewsan::rt::test
