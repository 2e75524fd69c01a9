// The fates of a sheet that random traces are too short or too narrow to reach.
#include <gtest/gtest.h>

#include "support/runtime_player.hpp"
#include "support/trace_writer.hpp"

namespace viewsan::rt::test {
namespace {

constexpr Range kLine{2 * kLineSize, 3 * kLineSize};

Range word_of(Range line, Size index) {
  return Range::of(pointer_to(line.begin + (index * kGranuleSize)), kGranuleSize);
}

class Sheets : public testing::Test {
 protected:
  Size fork() {
    runtime_.play({.verb = Verb::fork, .thread = 0, .other = threads_});
    return threads_++;
  }

  Faults access(Verb verb, Size thread, Range range) {
    return runtime_.play(
        {.verb = verb, .thread = thread, .range = range, .site = TraceWriter::kFirstSite});
  }

  // The reader takes turns with a rival at the first half of the line.
  void read_until_on_sheet(Size reader, Size rival, Range line) {
    for (Size index = 0; index < 16; ++index) {
      access(Verb::read, rival, word_of(line, index));
      access(Verb::read, reader, word_of(line, index));
    }
    ASSERT_TRUE(has_sheet(line));
  }

  // Of the thread that acted last.
  static bool has_sheet(Range line) {
    return Sheet::at(RuntimePlayer::in_arena(line).begin) != nullptr;
  }

  std::vector<Time> races_of_write(Size writer, Range range) {
    std::vector<Time> times;
    for (const Conflict& conflict : access(Verb::write, writer, range).conflicts) {
      times.push_back(conflict.earlier.time);
    }
    return times;
  }

  RuntimePlayer runtime_{false};
  Size threads_ = 1;
};

TEST_F(Sheets, KeepTheReadsOfALineThatGaveWayToAnother) {
  constexpr Size kPeriod = contract::kSheetCount * kLineSize;
  constexpr Range kAlias{kLine.begin + kPeriod, kLine.end + kPeriod};
  const Size reader = fork();
  const Size rival = fork();
  read_until_on_sheet(reader, rival, kLine);
  access(Verb::read, reader, word_of(kLine, 20));
  read_until_on_sheet(reader, rival, kAlias);
  EXPECT_FALSE(has_sheet(kLine));
  access(Verb::read, reader, word_of(kAlias, 21));

  const std::vector just_the_reader{runtime_.time_of(reader)};
  EXPECT_EQ(races_of_write(0, word_of(kLine, 20)), just_the_reader);
  EXPECT_EQ(races_of_write(0, word_of(kAlias, 21)), just_the_reader);
  EXPECT_TRUE(races_of_write(0, word_of(kLine, 21)).empty());
  EXPECT_TRUE(races_of_write(0, word_of(kAlias, 20)).empty());
  runtime_.play({Verb::reuse, 0, kAlias});
}

class SheetsOfAnEndedThread : public Sheets, public testing::WithParamInterface<bool> {};

// The heir may go on with the sheet only if it has seen the reads on it.
TEST_P(SheetsOfAnEndedThread, KeepItsReadsApartFromThoseOfItsHeir) {
  const bool is_joined = GetParam();
  const Size writer = fork();
  const Size rival = fork();
  const Size reader = fork();
  read_until_on_sheet(reader, rival, kLine);
  access(Verb::read, reader, word_of(kLine, 20));
  access(Verb::read, reader, word_of(kLine, 21));
  const Time ended = runtime_.time_of(reader);
  runtime_.play({Verb::finish, reader});
  if (is_joined) runtime_.play({.verb = Verb::join, .thread = 0, .other = reader});

  const Size heir = fork();
  access(Verb::read, heir, word_of(kLine, 21));
  ASSERT_TRUE(has_sheet(kLine));
  access(Verb::read, heir, word_of(kLine, 22));
  const Time now = runtime_.time_of(heir);

  EXPECT_EQ(races_of_write(writer, word_of(kLine, 20)), std::vector{ended});
  EXPECT_EQ(races_of_write(writer, word_of(kLine, 22)), std::vector{now});
  runtime_.play({Verb::finish, heir});
  runtime_.play({.verb = Verb::join, .thread = writer, .other = heir});
  EXPECT_EQ(races_of_write(writer, word_of(kLine, 21)),
            is_joined ? std::vector<Time>() : std::vector{ended});
}

INSTANTIATE_TEST_SUITE_P(Joined, SheetsOfAnEndedThread, testing::Bool());

}  // namespace
}  // namespace viewsan::rt::test
