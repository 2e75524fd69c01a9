// Random traces, played on shadow memory and on a naive model that must agree at every step.
#include <gtest/gtest.h>

#include <sstream>

#include "support/runtime_player.hpp"
#include "support/trace_writer.hpp"

namespace viewsan::rt::test {
namespace {

constexpr Size kTraceLength = 300;

// What the traces contained. A test of agreement says little unless all of it is plentiful.
struct Census {
  Size clean = 0;
  Size races = 0;
  Size uses_after_free = 0;
  Size inline_hits = 0;
  Size repeats = 0;
  Size own_words = 0;
  Size shared_words = 0;
  Size sheet_reads = 0;
  Size sheet_hits = 0;
  Size short_ranges = 0;
  Size whole_granules = 0;
  Size cleared = 0;
  Size listed_loads = 0;
  Size loads_of_halves = 0;
  Size reused_slots = 0;
  Size crowded_bytes = 0;
  Size over_leftovers = 0;
  Size over_piles = 0;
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
    census_.inline_hits += runtime_.shortcuts().inline_hits;
    census_.repeats += runtime_.shortcuts().repeats;
    census_.own_words += runtime_.shortcuts().own_words;
    census_.shared_words += runtime_.shortcuts().shared_words;
    census_.sheet_reads += runtime_.shortcuts().sheet_reads;
    census_.sheet_hits += runtime_.shortcuts().sheet_hits;
    census_.short_ranges += runtime_.shortcuts().short_ranges;
    census_.whole_granules += runtime_.shortcuts().whole_granules;
    census_.cleared += runtime_.shortcuts().cleared;
    census_.listed_loads += runtime_.shortcuts().listed_loads;
    census_.loads_of_halves += runtime_.shortcuts().loads_of_halves;
    return disagreement_;
  }

  std::string run(std::initializer_list<Action> trace) {
    for (Action action : trace) {
      action.site = TraceWriter::kFirstSite;
      play(action);
    }
    return disagreement_;
  }

 private:
  void play(const Action& action) {
    times_.push_back(runtime_.time_of(action.thread));
    const NaiveModel::Verdict expected = naive_.play(action);
    const Faults found = runtime_.play(action);
    count(action, expected);
    const char* problem = compare(action, expected, found);
    if (problem == nullptr) problem = compare_views(action);
    if (problem == nullptr || !disagreement_.empty()) return;
    std::ostringstream text;
    for (const Action& each : naive_.actions()) text << each << '\n';
    disagreement_ = text.str() + "At the last action, the runtime " + problem;
  }

  const char* compare(const Action& action, const NaiveModel::Verdict& expected,
                      const Faults& found) const {
    if (expected.uses_freed && found.freed == 0) return "missed a use after free";
    if (found.freed != 0) {
      const Address byte = found.freed - RuntimePlayer::arena();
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
           conflict.earlier.time == times_[race.earlier] &&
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
    const Range byte = RuntimePlayer::in_arena({action.range.begin, action.range.begin + 1});
    const Line& line = line_at(byte.begin);
    const AccessKind kind = kind_of(action.verb);
    if ((line.word & Line::kExpanded) != 0 &&
        (line.annex.granules(kind) & granules_of(byte)) != 0) {
      const Leftover beneath = line.annex.at(kind, granule_in_line(byte.begin));
      ++census_.over_leftovers;
      census_.over_piles += beneath.as_cell().site() == kCellSiteCount ? 1 : 0;
    }
    if (profile_.threads < kCrowd) return;
    census_.crowded_bytes += records_in(byte).size() >= kCrowd ? 1 : 0;
  }

  // More records than the spill's short list and the cells hold together.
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
              << " uses after free, " << census.inline_hits << " inline hits, " << census.repeats
              << " repeats, " << census.own_words << " own words, " << census.shared_words
              << " shared words, " << census.sheet_reads << " reads on sheets, "
              << census.sheet_hits << " hits on sheets, " << census.short_ranges
              << " short ranges, " << census.whole_granules << " rows of whole granules, "
              << census.cleared << " cleared loads, " << census.listed_loads << " listed loads, "
              << census.reused_slots << " reused slots, " << census.crowded_bytes
              << " crowded bytes, " << census.over_leftovers << " over leftovers, "
              << census.over_piles << " over piles\n";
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
  EXPECT_GT(census.inline_hits, 2000);
  EXPECT_GT(census.repeats, 1000);
  EXPECT_GT(census.own_words, 1000);
  EXPECT_GT(census.shared_words, 1000);
  EXPECT_GT(census.short_ranges, 1000);
  EXPECT_GT(census.whole_granules, 50);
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
  EXPECT_GT(census.over_leftovers, 2000);
}

TEST_P(Shadow, AgreesWithTheNaiveModelOnBuffersThatAreRefilledInPieces) {
  const Census census = expect_agreement({.care = 95, .spots = 2, .buffers = true}, 400);
  EXPECT_GT(census.over_piles, 4000);
}

TEST_P(Shadow, AgreesWithTheNaiveModelWhenThreadsPollAnAtomic) {
  const Census census = expect_agreement({.care = 40, .threads = 3, .polls = true}, 400);
  EXPECT_GT(census.listed_loads, 1000);
  EXPECT_GT(census.cleared, 400);
}

TEST_P(Shadow, AgreesWithTheNaiveModelWhenTwoCountsAreLoadedAsOne) {
  const Census census = expect_agreement({.care = 60, .threads = 3, .counts = true}, 400);
  EXPECT_GT(census.loads_of_halves, 2000);
}

TEST_P(Shadow, AgreesWithTheNaiveModelWhenThreadsReadSideBySide) {
  const Census census = expect_agreement({.care = 70, .writes = 3, .spots = 2, .bursts = 10}, 400);
  EXPECT_GT(census.sheet_reads, 500);
  EXPECT_GT(census.sheet_hits, 500);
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

// The line is freed in parts, so it is still expanded when its region begins anew.
TEST(FreedRegions, ShowThroughALineThatWasExpanded) {
  constexpr Range kRegion{kRegionOffset, kRegionOffset + kRegionSize};
  constexpr Range kWord{kRegionOffset, kRegionOffset + 8};
  Census census;
  EXPECT_EQ(Comparison(false, {}, census)
                .run({{Verb::write, 0, kWord},
                      {Verb::free, 0, kWord},
                      {Verb::free, 0, {kWord.end, kWord.begin + kLineSize}},
                      {Verb::reuse, 0, kRegion},
                      {Verb::free, 0, kRegion},
                      {Verb::write, 0, kWord}}),
            "");
  EXPECT_EQ(census.uses_after_free, 1);
}

// The holder of a line's lock may store its read just after another thread's unlocked swap, which
// then cannot be taken back. The writer checks again, and finds its own record in the cell.
TEST(UnlockedSwaps, HideNoReadThatCameAtTheSameMoment) {
  constexpr Range kWord{0, 8};
  RuntimePlayer runtime(false);
  runtime.play({.verb = Verb::fork, .thread = 0, .other = 1});
  runtime.play({.verb = Verb::read, .thread = 0, .range = kWord, .site = TraceWriter::kFirstSite});
  runtime.play({.verb = Verb::fence, .thread = 1});
  const Section writer;
  const Range word = RuntimePlayer::in_arena(kWord);
  cells_at(word.begin)->write = {writer->views.now(), sites.of(TraceWriter::kFirstSite), kAllBytes};
  const Faults faults =
      access_range<AccessKind::write>(*writer, word, {TraceWriter::kFirstSite, 0});
  ASSERT_EQ(faults.conflicts.size(), 1);
  EXPECT_EQ(faults.conflicts[0].earlier.time, runtime.time_of(0));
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
