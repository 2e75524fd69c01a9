#include "base/options.hpp"

#include <gtest/gtest.h>

namespace viewsan::rt {
namespace {

using Lines = std::vector<std::string>;

std::optional<std::string> read_include(const std::string& path) {
  if (path == "outer") return "# Say exitcode=1\r\nleaks=strict include=inner\r\n";
  if (path == "inner") return "exitcode=2 halt_on_error=1";
  if (path == "circle") return "include=circle include=circle";
  errno = ENOENT;
  return std::nullopt;
}

Options parsed(std::string_view text, Dialect dialect = Dialect::viewsan) {
  Options options;
  const OptionProblems problems = parse_options(text, dialect, options, read_include);
  EXPECT_EQ(problems.errors, Lines()) << text;
  EXPECT_EQ(problems.warnings, Lines()) << text;
  return options;
}

Lines errors_in(std::string_view text) {
  Options options;
  return parse_options(text, Dialect::viewsan, options, read_include).errors;
}

TEST(Options, EmptyTextLeavesTheDocumentedDefaults) {
  const Options options = parsed(" :\n");
  EXPECT_EQ(options.model, ModelName::cxx);
  EXPECT_EQ(options.leaks, LeakMode::lost);
  EXPECT_EQ(options.exit_wait_ms, 1000);
  EXPECT_EQ(options.exitcode, 66);
}

TEST(Options, ArePartedByColonsOrBlanksAndTheLaterWins) {
  const Options options = parsed("exitcode=1:model=cosmo  leaks=strict\r\nexitcode=255\thelp=yes:");
  EXPECT_EQ(options.model, ModelName::cosmo);
  EXPECT_EQ(options.leaks, LeakMode::strict);
  EXPECT_EQ(options.exitcode, 255);
  EXPECT_TRUE(options.help);
}

TEST(Options, QuotesKeepSeparatorsInAValue) {
  const Options options = parsed(R"(log_path="/a b:c/it's" json_path='x="y"')");
  EXPECT_EQ(options.log_path, "/a b:c/it's");
  EXPECT_EQ(options.json_path, R"(x="y")");
}

TEST(Options, SuppressionFilesAddUp) {
  EXPECT_EQ(parsed("suppressions=a suppressions= suppressions=b").suppressions, (Lines{"a", "b"}));
}

TEST(Options, AnEmptyPathRestoresTheDefault) {
  EXPECT_EQ(parsed("log_path=x:log_path=").log_path, "stderr");
}

TEST(Options, TheLaterOfTheTwoLeakOptionsWins) {
  EXPECT_EQ(parsed("leaks=strict detect_leaks=0").leaks, LeakMode::off);
  EXPECT_EQ(parsed("leaks=strict detect_leaks=1").leaks, LeakMode::strict);
  EXPECT_EQ(parsed("leaks=off detect_leaks=1").leaks, LeakMode::lost);
  EXPECT_TRUE(parsed("detect_leaks=0 leaks=strict").detect_leaks);
}

TEST(Options, OnlyAnotherSanitizersMayHoldCommas) {
  EXPECT_EQ(parsed("history_size=7,exitcode=3", Dialect::tsan).exitcode, 3);
  EXPECT_EQ(parsed("log_path=a,b").log_path, "a,b");
}

TEST(Options, ThoseThatAreNotHonouredAreNamedUnlessTheyAskForWhatWeDo) {
  Options options;
  EXPECT_EQ(
      parse_options("io_sync=0:use_tls=true:use_stacks=0", Dialect::tsan, options, read_include)
          .warnings,
      Lines{"not supported, and ignored: io_sync=0, use_stacks=0"});
}

TEST(Options, ALeakCheckersExitcodeIsOnlyForLeaks) {
  const Options options = parsed("exitcode=0", Dialect::lsan);
  EXPECT_EQ(options.exitcode, 66);
  EXPECT_EQ(options.leak_exitcode, 0);
  EXPECT_EQ(options.memory_exitcode, std::nullopt);
  EXPECT_EQ(parsed("exitcode=9", Dialect::asan).memory_exitcode, 9);
}

TEST(Options, AnIncludedFileCountsWhereItIsNamed) {
  const Options options = parsed("exitcode=3 include=outer halt_on_error=0 include_if_exists=none");
  EXPECT_EQ(options.leaks, LeakMode::strict);
  EXPECT_EQ(options.exitcode, 2);
  EXPECT_FALSE(options.halt_on_error);
  EXPECT_EQ(errors_in("include=none"),
            Lines{"cannot read the options in 'none': No such file or directory"});
  EXPECT_EQ(errors_in("include=circle"), Lines{"'circle' includes itself"});
}

TEST(Options, AnUnknownKeyIsAWarningAndTheRestStillCounts) {
  Options options;
  const OptionProblems problems =
      parse_options("modle=cosmo exitcode=3", Dialect::viewsan, options, read_include);
  EXPECT_EQ(problems.warnings, Lines{"unknown option 'modle'; help=1 lists them"});
  EXPECT_EQ(problems.errors, Lines());
  EXPECT_EQ(options.exitcode, 3);
}

TEST(Options, ABadValueIsAnErrorThatNamesTheGoodOnes) {
  EXPECT_EQ(errors_in("model=c++"),
            Lines{"bad value 'c++' for model; the good ones are cxx, cosmo"});
  EXPECT_EQ(
      errors_in("exitcode=256"),
      Lines{"bad value '256' for exitcode; the good ones are the whole numbers from 0 to 255"});
  for (const char* text : {"exitcode=", "exitcode=-1", "exitcode=1x", "exitcode=1.5", "help=2",
                           "exit_wait_ms=99999999999999999999"}) {
    EXPECT_EQ(errors_in(text).size(), 1) << text;
  }
}

TEST(Options, AMissingValueOrQuoteIsAnError) {
  EXPECT_EQ(errors_in("help exitcode=1"), Lines{"'help' has no value; write help=VALUE"});
  EXPECT_EQ(errors_in("log_path='a b"),
            Lines{"the quote in the value of 'log_path' is not closed"});
}

TEST(Options, HelpListsTheKeysOfTheInterface) {
  for (const std::string key : {"model", "leaks", "exit_wait_ms", "halt_on_error", "exitcode",
                                "suppressions", "log_path", "json_path", "verbosity", "help"}) {
    EXPECT_NE(options_help().find("\n  " + key + ' '), std::string::npos) << key;
  }
}

}  // namespace
}  // namespace viewsan::rt
