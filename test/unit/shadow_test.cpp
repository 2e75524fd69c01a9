// Random traces, played on shadow memory and on a naive model that must agree at every step.
#include <gtest/gtest.h>

#include <sstream>

#include "support/inspection.hpp"
#include "support/runtime_player.hpp"
#include "support/trace_writer.hpp"

namespace viewsan::rt::test {
namespace {

using Routes = RuntimePlayer::Routes;

constexpr Size kTraceLength = 300;

// What the traces contained. A test of agreement says little unless all of it is plentiful.
struct Census {
  Size clean = 0;
  Size races = 0;
  Size uses_after_free = 0;
  Routes routes;
  Size reused_slots = 0;
  Size renewed_slots = 0;
  Size crowded_bytes = 0;
  Size over_byte_cells = 0;
  Size with_variables = 0;
};

AccessKind kind_of(Verb verb) {
  if (verb == Verb::read) return AccessKind::read;
  if (verb == Verb::write) return AccessKind::write;
  return NaiveModel::modifies(verb) ? AccessKind::atomic_write : AccessKind::atomic_read;
}

class Comparison {
 public:
  Comparison(bool cosmo, const Profile& profile, Census& census, bool owns = false)
      : profile_(profile), census_(census), naive_(cosmo), runtime_(cosmo, owns) {}

  // Returns the first disagreement, with the trace that led to it.
  std::string run(u64 seed) {
    TraceWriter(seed, profile_, naive_, [&](const Action& action) {
      play(action);
    }).write(kTraceLength);
    for (const auto route : {&Routes::cell_hits, &Routes::filter_hits, &Routes::steps,
                             &Routes::read_set_records, &Routes::sections}) {
      census_.routes.*route += runtime_.routes().*route;
    }
    return disagreement_;
  }

  std::string run(std::initializer_list<Action> trace) {
    for (Action action : trace) {
      action.site = TraceWriter::kFirstSite;
      play(action);
    }
    return disagreement_;
  }

  // The most records that there are while the running threads repeat their part of the trace.
  Size most_records_in(Size rounds) {
    Size most = 0;
    for (Size round = 0; round < rounds; ++round) {
      for (const Action& action : naive_.actions()) {
        if (action.verb <= Verb::fence && runtime_.is_running(action.thread)) runtime_.play(action);
      }
      const Section section;
      most = std::max(most, count_records(RuntimePlayer::in_arena({0, kTracedBytes})));
    }
    return most;
  }

 private:
  const char* inspect(const Action& action) const {
    if (action.range.empty()) return nullptr;
    const Section section;
    for (const Address byte : {action.range.begin, action.range.end - 1}) {
      const Granule granule = granule_at(RuntimePlayer::arena() + byte);
      for (const ThreadViews* views : runtime_.running_views()) {
        if (const char* problem = broken_promise(granule, *views)) return problem;
      }
    }
    return nullptr;
  }

  void play(const Action& action) {
    times_.push_back(runtime_.time_of(action.thread));
    const NaiveModel::Verdict expected = naive_.play(action);
    const Faults found = runtime_.play(action);
    count(action, expected);
    const char* problem = compare(action, expected, found);
    if (problem == nullptr) problem = compare_views(action);
    if (problem == nullptr) problem = inspect(action);
    if (problem == nullptr || !disagreement_.empty()) return;
    std::ostringstream text;
    for (const Action& each : naive_.actions()) text << each << '\n';
    disagreement_ = text.str() + "At the last action, the runtime " + problem;
  }

  const char* compare(const Action& action, const NaiveModel::Verdict& expected,
                      const Faults& found) const {
    if (expected.uses_freed && found.forbidden == 0) return "missed a use after free";
    if (found.forbidden != 0) {
      const Address byte = found.forbidden - RuntimePlayer::arena();
      if (!action.range.contains(byte) || !naive_.is_freed(byte)) return "called a live byte freed";
    }
    if (expected.races.empty() != found.conflicts.empty()) {
      return found.conflicts.empty() ? "missed a race" : "invented a race";
    }
    std::set<Size> named;
    for (const Conflict& conflict : found.conflicts) {
      const auto race = std::ranges::find_if(
          expected.races, [&](const NaiveModel::Race& each) { return describes(conflict, each); });
      if (race == expected.races.end()) return "named an access that does not race at that byte";
      named.insert(naive_.actions()[race->earlier].thread);
    }
    const auto is_left_out = [&](const NaiveModel::Race& race) {
      return race.is_latest && !named.contains(naive_.actions()[race.earlier].thread);
    };
    return profile_.own_sites && std::ranges::any_of(expected.races, is_left_out)
               ? "left out one of the racing threads"
               : nullptr;
  }

  // A wrong view shows here at once, where a verdict needs a later access to be lucky.
  const char* compare_views(const Action& action) const {
    if (NaiveModel::is_plain(action.verb) || action.verb == Verb::finish) return nullptr;
    for (Size earlier = 0; earlier < times_.size(); ++earlier) {
      if (naive_.actions()[earlier].verb >= Verb::free) continue;
      // Which times of a past era were orphans is known only to their records.
      if (timeline().time_of(Cell(times_[earlier], kNoSite, 0)) != times_[earlier]) continue;
      const bool is_seen = runtime_.has_seen(action.thread, times_[earlier]);
      if (is_seen == naive_.has_seen(action.thread, earlier)) continue;
      return is_seen ? "ordered too much before the thread"
                     : "ordered too little before the thread";
    }
    return nullptr;
  }

  bool describes(const Conflict& conflict, const NaiveModel::Race& race) const {
    const Action& earlier = naive_.actions()[race.earlier];
    return conflict.byte == RuntimePlayer::arena() + race.byte &&
           (conflict.earlier.time == times_[race.earlier] ||
            conflict.earlier.time == Time::never()) &&
           conflict.earlier.kind == kind_of(earlier.verb) &&
           sites.code_address(conflict.earlier.site) == earlier.site;
  }

  void count(const Action& action, const NaiveModel::Verdict& verdict) {
    const Size occupant = occupants_.try_emplace(times_.back().slot(), action.thread).first->second;
    if (action.verb == Verb::finish && occupant != action.thread) ++census_.reused_slots;
    if (action.verb > Verb::free) return;
    census_.races += verdict.races.empty() ? 0 : 1;
    census_.uses_after_free += verdict.uses_freed ? 1 : 0;
    census_.clean += verdict.races.empty() && !verdict.uses_freed ? 1 : 0;
    census_.renewed_slots += times_.back().epoch() > kCellEpochCount ? 1 : 0;
    const Address byte = RuntimePlayer::arena() + action.range.begin;
    const Section section;
    census_.crowded_bytes += granule_at(byte).records.size() >= kCrowd ? 1 : 0;
    ShadowBlock& block = ShadowBlock::at(byte);
    if (block.form != ShadowBlock::Form::expanded) return;
    census_.over_byte_cells +=
        block.byte_cells(kind_of(action.verb)).has(granule_index(byte)) ? 1 : 0;
    census_.with_variables += (block.variables & granule_bit(granule_index(byte))) != 0 ? 1 : 0;
  }

  // More records than a granule's cells and per-byte cells hold together.
  static constexpr Size kCrowd = 27;

  Profile profile_;
  Census& census_;
  NaiveModel naive_;
  RuntimePlayer runtime_;
  std::vector<Time> times_;
  std::map<Slot, Size> occupants_;
  std::string disagreement_;
};

class Shadow : public testing::TestWithParam<bool> {
 protected:
  // VIEWSAN_TRACE_FACTOR=N plays N times as many traces.
  Census expect_agreement(const Profile& profile, u64 traces) {
    if (const char* factor = std::getenv("VIEWSAN_TRACE_FACTOR")) traces *= std::stoul(factor);
    Census census;
    for (u64 seed = 1; seed <= traces; ++seed) {
      const std::string disagreement =
          Comparison(GetParam(), profile, census, seed % 2 == 0).run(seed);
      if (disagreement.empty()) continue;
      ADD_FAILURE() << disagreement << " (seed " << seed << ')';
      return census;
    }
    std::cout << census.clean << " clean, " << census.races << " races, " << census.uses_after_free
              << " uses after free, " << census.routes.cell_hits << " hits in cells, "
              << census.routes.filter_hits << " in filters, " << census.routes.steps << " steps, "
              << census.routes.read_set_records << " records in read sets, "
              << census.routes.sections << " sections, " << census.reused_slots << " reused slots, "
              << census.renewed_slots << " in renewed slots, " << census.crowded_bytes
              << " crowded bytes, " << census.over_byte_cells << " over per-byte cells, "
              << census.with_variables << " with sync variables\n";
    EXPECT_GT(census.clean, 20 * traces);
    EXPECT_GT(census.races, traces);
    EXPECT_GT(census.uses_after_free, traces / 4);
    return census;
  }
};

TEST_P(Shadow, AgreesWithTheNaiveModelOnRacyTraces) {
  const Census census = expect_agreement({.care = 20}, 200);
  EXPECT_GT(census.races, census.clean / 4);
}

TEST_P(Shadow, AgreesWithTheNaiveModelOnMostlySynchronisedTraces) {
  const Census census = expect_agreement({.care = 95}, 400);
  EXPECT_LT(census.races, census.clean / 10);
  EXPECT_GT(census.reused_slots, 100);
}

TEST_P(Shadow, AgreesWithTheNaiveModelWhenTwoThreadsRepeatThemselves) {
  const Census census = expect_agreement({.care = 85, .threads = 2, .writes = 25, .spots = 2}, 400);
  EXPECT_GT(census.routes.cell_hits, 2000);
  EXPECT_GT(census.routes.steps, 2000);
  EXPECT_GT(census.routes.sections, 2000);
}

TEST_P(Shadow, AgreesWithTheNaiveModelWhenThreadsTakeTurnsAtOneWord) {
  expect_agreement({.care = 60, .threads = 3, .writes = 15, .spots = 30, .bursts = 40}, 800);
}

TEST_P(Shadow, AgreesWithTheNaiveModelWhenThreadsShareTheirSites) {
  expect_agreement({.care = 80, .spots = 3, .sites = 2, .own_sites = false}, 200);
}

TEST_P(Shadow, AgreesWithTheNaiveModelOnCrowdsOfReaders) {
  const Census census = expect_agreement({.care = 50, .threads = 80, .writes = 2, .spots = 1}, 100);
  EXPECT_GT(census.crowded_bytes, 200);
}

TEST_P(Shadow, AgreesWithTheNaiveModelOnTablesOfSmallEntries) {
  const Census census =
      expect_agreement({.care = 70, .writes = 70, .spots = 3, .tables = true}, 200);
  EXPECT_GT(census.over_byte_cells, 2000);
}

TEST_P(Shadow, AgreesWithTheNaiveModelOnBuffersThatAreRefilledInPieces) {
  const Census census = expect_agreement({.care = 95, .spots = 2, .buffers = true}, 400);
  EXPECT_GT(census.over_byte_cells, 4000);
}

TEST_P(Shadow, AgreesWithTheNaiveModelWhenThreadsPollAnAtomic) {
  const Census census = expect_agreement({.care = 40, .threads = 3, .polls = true}, 400);
  EXPECT_GT(census.with_variables, 10000);
}

TEST_P(Shadow, AgreesWithTheNaiveModelWhenTwoCountsAreLoadedAsOne) {
  const Census census = expect_agreement({.care = 60, .threads = 3, .counts = true}, 400);
  EXPECT_GT(census.with_variables, 10000);
}

TEST_P(Shadow, AgreesWithTheNaiveModelWhenThreadsReadSideBySide) {
  const Census census = expect_agreement({.care = 70, .writes = 3, .spots = 2, .bursts = 10}, 400);
  EXPECT_GT(census.routes.read_set_records, 500);
  EXPECT_GT(census.routes.filter_hits, 500);
}

TEST_P(Shadow, AgreesWithTheNaiveModelWhileSlotsWearOutAndAreRenewed) {
  const Census census = expect_agreement({.care = 70, .writes = 25, .spots = 3, .wears = true}, 60);
  EXPECT_GT(census.renewed_slots, 1000);
}

// Lists are weeded when they have doubled, so their length swings by that much.
TEST_P(Shadow, StaysBoundedHoweverLongThreadsGoOn) {
  for (u64 seed = 1; seed <= 12; ++seed) {
    Census census;
    Comparison comparison(GetParam(), {.care = 25 * (seed % 4), .writes = 5 * seed, .polls = true},
                          census);
    ASSERT_EQ(comparison.run(seed), "");
    const Size early = comparison.most_records_in(20);
    EXPECT_GT(early, 0);
    EXPECT_LE(comparison.most_records_in(200), 2 * early) << "seed " << seed;
  }
}

// Random traces seldom put all of this between two releases.
TEST(StoredViews, EndAtAPlainWriteThatLooksLikeARepeat) {
  constexpr Range kFlag{0, 8};
  Census census;
  EXPECT_EQ(Comparison(false, {}, census)
                .run({{.verb = Verb::fork, .thread = 0, .other = 1},
                      {Verb::write, 0, {8, 16}},
                      {Verb::fence, 0, {}, Order::release},
                      {Verb::write, 0, kFlag},
                      {Verb::store, 0, kFlag, Order::relaxed},
                      {Verb::write, 0, kFlag},
                      {Verb::load, 1, kFlag, Order::acquire}}),
            "");
}

// The block is freed in parts, so it is still expanded when its region begins anew.
TEST(FreedRegions, ShowThroughABlockThatWasExpanded) {
  constexpr Range kRegion{kRegionOffset, kRegionOffset + kRegionSize};
  constexpr Range kWord{kRegionOffset, kRegionOffset + 8};
  Census census;
  EXPECT_EQ(Comparison(false, {}, census)
                .run({{Verb::write, 0, kWord},
                      {Verb::free, 0, kWord},
                      {Verb::free, 0, {kWord.end, kWord.begin + kBlockSize}},
                      {Verb::reuse, 0, kRegion},
                      {Verb::free, 0, kRegion},
                      {Verb::write, 0, kWord}}),
            "");
  EXPECT_EQ(census.uses_after_free, 1);
}

class ShadowWithoutSpareSites : public Shadow {};

// Sites are never given back, so this comes last. Half of the traces' sites miss the cells.
TEST_P(ShadowWithoutSpareSites, AgreesWithTheNaiveModel) {
  observe([](Thread&) {
    for (Size site = 0; site < 2 * kCellSiteCount; site += 2) {
      sites.of(TraceWriter::kFirstSite + (TraceWriter::kSiteStride * site));
    }
  });
  expect_agreement({.care = 85, .spots = 3, .sites = 4}, 200);
}

std::string model_name(const testing::TestParamInfo<bool>& model) {
  return model.param ? "cosmo" : "cxx";
}

INSTANTIATE_TEST_SUITE_P(Models, Shadow, testing::Bool(), model_name);
INSTANTIATE_TEST_SUITE_P(Models, ShadowWithoutSpareSites, testing::Bool(), model_name);

}  // namespace
}  // namespace viewsan::rt::test
