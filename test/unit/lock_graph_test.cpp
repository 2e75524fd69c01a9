#include "resources/lock_graph.hpp"

#include <gtest/gtest.h>

#include <numeric>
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
    std::vector<HeldLock> held;
    held.reserve(taking.gates.size() + 1);
    for (const LockId gate : taking.gates) held.push_back({0, gate, {}, kWrite});
    held.push_back({0, taking.from, {}, taking.from_mode});
    Cycle cycle;
    for (const LockEdge& each : graph.add(held, {0, taking.to, {}, taking.to_mode})) {
      cycle.push_back(each.from.identity);
    }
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

TEST_F(LockOrder, ALongCycleIsFound) {
  constexpr LockId kLocks = 5000;
  for (LockId lock = kLocks - 1; lock != 0; --lock) ASSERT_EQ(take({lock, lock + 1}), Cycle());
  EXPECT_EQ(take({kLocks, 1}).size(), kLocks);
}

TEST_F(LockOrder, AnyOfManyHeldLocksCanCloseACycle) {
  Cycle held;
  for (LockId lock = 1; lock < 100; held.push_back(lock++)) {
    take({.from = lock, .to = lock + 1, .gates = held});
  }
  EXPECT_EQ(take({100, 50}), (Cycle{100, 50}));
}

TEST_F(LockOrder, OneGateExcusesAnyNumberOfPaths) {
  for (LockId lock = 10; lock < 1000; ++lock) {
    take({.from = 1, .to = lock, .gates = {9}});
    take({.from = lock, .to = 2, .gates = {9}});
  }
  EXPECT_EQ(take({2, 1}), Cycle());
  EXPECT_FALSE(graph.has_given_up());
}

TEST_F(LockOrder, RemovedLocksTakeNoRoomButWhatWasDoneUnderThemCounts) {
  for (LockId lock = 10; lock < 20'000; ++lock) {
    take({.from = 1, .to = 2, .gates = {lock}});
    take({3, lock});
    graph.remove(lock);
  }
  EXPECT_LT(graph.size(), 5000);
  EXPECT_EQ(take({2, 1}), (Cycle{2, 1}));
}

struct Dependency {
  std::vector<HeldLock> held;
  HeldLock taken;
};

bool is_kept_from(const HeldLock& lock, const Dependency& holder) {
  return std::ranges::any_of(holder.held, [&](const HeldLock& held) {
    return held.identity == lock.identity && (held.mode == kWrite || lock.mode == kWrite);
  });
}

// By the definition: tries every way of going on.
// NOLINTNEXTLINE(misc-no-recursion)
bool can_close(std::vector<const Dependency*> ring, const std::vector<Dependency>& all) {
  if (is_kept_from(ring.back()->taken, *ring.front())) return true;
  for (const Dependency& next : all) {
    const auto excludes_next = [&](const Dependency* member) {
      return member == &next || std::ranges::any_of(member->held, [&](const HeldLock& held) {
               return is_kept_from(held, next);
             });
    };
    if (!is_kept_from(ring.back()->taken, next) || std::ranges::any_of(ring, excludes_next))
      continue;
    ring.push_back(&next);
    if (can_close(ring, all)) return true;
    ring.pop_back();
  }
  return false;
}

TEST_F(LockOrder, ACycleIsFoundExactlyWhenSomeRingCanWaitAtOnce) {
  Random random(2);
  std::array<Size, 2> outcomes{};
  for (Size run = 0; run < 500; ++run) {
    graph = {};
    std::vector<Dependency> all;
    std::set<u64> known;
    while (all.size() < 14) {
      std::vector<HeldLock> held;
      for (const Size count = random.between(2, 5); held.size() < count;) {
        const HeldLock lock{0, random.between(1, 14), {}, random.percent(25) ? kRead : kWrite};
        if (std::ranges::count(held, lock.identity, &HeldLock::identity) == 0) held.push_back(lock);
      }
      const Dependency next{{held.begin() + 1, held.end()}, held[0]};
      u64 hash = 0;
      for (const HeldLock& lock : next.held) hash += hash_of(lock);
      if (!known.insert(hash_of_dependency(hash, next.taken)).second) continue;
      const bool closes = can_close({&next}, all);
      ASSERT_EQ(!graph.add(next.held, next.taken).empty(), closes) << "run " << run;
      ++outcomes[closes ? 1 : 0];
      all.push_back(next);
    }
  }
  EXPECT_GT(std::ranges::min(outcomes), 1000);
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
  std::array<LockId, 12> identities{};
  std::iota(identities.begin(), identities.end(), 1);
  for (Size step = 0; step < 5000; ++step) {
    LockId& chosen = identities[random.between(0, 11)];
    const LockId from = chosen;
    const LockId to = identities[random.between(0, 11)];
    if (from == to || random.percent(15)) {
      graph.remove(from);
      chosen += identities.size();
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
