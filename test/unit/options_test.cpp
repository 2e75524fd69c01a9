#include "base/options.hpp"

#include <gtest/gtest.h>

namespace viewsan::rt {
namespace {

using Lines = std::vector<std::string>;

Options parsed(std::string_view text, Dialect dialect = Dialect::viewsan) {
  Options options;
  const OptionProblems problems = parse_options(text, dialect, options);
  EXPECT_EQ(problems.errors, Lines()) << text;
  EXPECT_EQ(problems.warnings, Lines()) << text;
  return options;
}

Lines errors_in(std::string_view text) {
  Options options;
  return parse_options(text, Dialect::viewsan, options).errors;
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

TEST(Options, OnlyAnotherSanitizersMayHoldCommasAndForeignKeys) {
  EXPECT_EQ(parsed("history_size=7,exitcode=3,odd", Dialect::other_sanitizer).exitcode, 3);
  EXPECT_EQ(parsed("log_path=a,b").log_path, "a,b");
}

TEST(Options, AnUnknownKeyIsAWarningAndTheRestStillCounts) {
  Options options;
  const OptionProblems problems =
      parse_options("modle=cosmo exitcode=3", Dialect::viewsan, options);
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
