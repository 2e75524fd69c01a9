#include "report/suppressions.hpp"

#include <gtest/gtest.h>

#include "support/findings.hpp"

namespace viewsan::rt::test {
namespace {

using Lines = std::vector<std::string>;

bool suppresses(std::string_view file, const Finding& finding = mailbox_race()) {
  Suppressions suppressions;
  EXPECT_EQ(suppressions.add(file, "s.supp"), Lines());
  return suppressions.suppress(finding);
}

Finding called_through(std::initializer_list<std::string> functions) {
  Finding finding{.steps = {{}}};
  for (Address offset = 0; const std::string& function : functions) {
    finding.steps[0].stack.push_back({function, "a.cpp", 1, 1, "a.out", ++offset});
  }
  return finding;
}

TEST(Patterns, MatchAnyPartUnlessAnchored) {
  for (const char* pattern : {"bca", "^ab", "bc$", "^abcabc$", "a*c", "^a*c$", "*", "^*b*b*$"}) {
    EXPECT_TRUE(matches_pattern(pattern, "abcabc")) << pattern;
  }
  for (const char* pattern : {"ac", "^bc", "ab$", "^abc$", "b*b*b", "^abca*abc$", "A", "a.c"}) {
    EXPECT_FALSE(matches_pattern(pattern, "abcabc")) << pattern;
  }
  EXPECT_FALSE(matches_pattern("*", ""));
}

TEST(Suppressions, MatchFunctionsFilesModulesAndGlobals) {
  for (const char* file : {"race:send", "race:box.cpp", "race:/bin/mailbox", "race:^payload$"}) {
    EXPECT_TRUE(suppresses(file)) << file;
  }
  EXPECT_FALSE(suppresses("race:receive"));
}

TEST(Suppressions, RaceLooksNeitherAtAThreadsStartNorAtTheAllocation) {
  Finding finding = mailbox_race();
  finding.steps.push_back({"Allocated", {}, called_through({"make_box"}).steps[0].stack});
  EXPECT_FALSE(suppresses("race:start()", finding));
  EXPECT_FALSE(suppresses("race:make_box", finding));
}

TEST(Suppressions, RaceTopLooksOnlyAtTheInnermostFrameEvenIfItWasInlined) {
  Finding finding = called_through({"inner", "outer"});
  finding.steps[0].stack[1].offset = finding.steps[0].stack[0].offset;
  EXPECT_TRUE(suppresses("race_top:inner", finding));
  EXPECT_FALSE(suppresses("race_top:outer", finding));
}

TEST(Suppressions, CalledFromLibCoversALibrarysCallsButNotItsAccesses) {
  Finding finding = called_through({"pack"});
  EXPECT_FALSE(suppresses("called_from_lib:a.out", finding));
  Stack& stack = finding.steps[0].stack;
  stack.insert(stack.begin(), {"memcpy", "", 0, 0, "", 0});
  EXPECT_TRUE(suppresses("called_from_lib:a.out", finding));
  EXPECT_FALSE(suppresses("called_from_lib:pack", finding));
}

TEST(Suppressions, AddressSanitizersCoverAUseAfterFreeInALibraryCall) {
  Finding finding = called_through({"pack"});
  finding.kind = Kind::use_after_free;
  EXPECT_FALSE(suppresses("interceptor_via_fun:pack\nodr_violation:*", finding));
  Stack& stack = finding.steps[0].stack;
  stack.insert(stack.begin(), {"strlen", "", 0, 0, "", 0});
  EXPECT_TRUE(suppresses("interceptor_via_fun:pack", finding));
  EXPECT_TRUE(suppresses("interceptor_name:strlen", finding));
  EXPECT_FALSE(suppresses("interceptor_name:pack", finding));
}

TEST(Suppressions, ARunOfFramesNeedNotNameAPrebuiltFunctionBetweenThem) {
  Finding finding = called_through({"compare", "", "main"});
  finding.steps[0].stack[1] = {"qsort", "", 0, 0, "/lib/libc.so.6", 0};
  EXPECT_TRUE(suppresses("race:compare <- main", finding));
  EXPECT_TRUE(suppresses("race:compare <- qsort <- main", finding));
}

TEST(Suppressions, ARunOfFramesIsAdjacentExceptAtAnEllipsis) {
  const Finding finding = called_through({"one", "two", "three", "four"});
  EXPECT_TRUE(suppresses("race:two <- three", finding));
  EXPECT_TRUE(suppresses("race:one <- ... <- four", finding));
  EXPECT_TRUE(suppresses("race:one <- ... <- two", finding));
  EXPECT_FALSE(suppresses("race:one <- three", finding));
  EXPECT_FALSE(suppresses("race:three <- ... <- two", finding));
  EXPECT_FALSE(suppresses("race:four <- *", finding));
}

TEST(Suppressions, EachTypeSelectsItsOwnKinds) {
  const std::tuple<Kind, Subject, std::string_view> cases[] = {
      {Kind::data_race, Subject::memory, "race called_from_lib "},
      {Kind::use_after_free, Subject::memory, "race called_from_lib "},
      {Kind::leak, Subject::memory, "leak "},
      {Kind::leak, Subject::thread, "thread leak "},
      {Kind::leak, Subject::lock, "mutex leak "},
      {Kind::fd_misuse, Subject::descriptor, "race called_from_lib fd "},
      {Kind::lock_misuse, Subject::lock, "mutex called_from_lib "},
      {Kind::lock_order, Subject::lock, "deadlock called_from_lib "},
      {Kind::permission, Subject::other, "called_from_lib permission "},
      {Kind::signal_unsafe, Subject::other, "signal called_from_lib "},
      {Kind::deadlock, Subject::lock, ""},
      {Kind::crash, Subject::other, ""},
  };
  Finding finding = mailbox_race();
  Stack& stack = finding.steps[0].stack;
  stack.insert(stack.begin(), {"memcpy", "", 0, 0, "", 0});
  for (const auto& [kind, subject, expected] : cases) {
    finding.kind = kind;
    finding.subject = subject;
    std::string selecting;
    for (const std::string type : {"race", "mutex", "deadlock", "thread", "signal",
                                   "called_from_lib", "leak", "fd", "permission"}) {
      if (suppresses(type + ":*", finding)) selecting += type + ' ';
    }
    EXPECT_EQ(selecting, expected) << name_of(kind);
  }
}

TEST(Suppressions, CommentsAndBlanksAreSkippedButAHashInANameIsNot) {
  EXPECT_TRUE(suppresses("\uFEFF# known\r\n\r\nversion: 1\r\n  race : ^send(int)$\t# why\r\n"));
  EXPECT_FALSE(suppresses("# race:send"));
  EXPECT_TRUE(suppresses("race:{lambda()#1}", called_through({"{lambda()#1}"})));
  EXPECT_FALSE(suppresses("race:{lambda()#1}", called_through({"{lambda()#2}"})));
}

TEST(Suppressions, EveryBadLineIsNamedAndAddsNoRule) {
  Suppressions suppressions;
  const Lines errors = suppressions.add(
      "send\n\nrace:\nrace:a <-  <- b\nversion:2\nrace:a <-\nrace: <- a\nr\x1b:x\n", "s.supp");
  ASSERT_EQ(errors.size(), 7);
  EXPECT_EQ(errors[0], "s.supp:1: expected TYPE:PATTERN, found 'send'");
  EXPECT_EQ(errors[1], "s.supp:3: 'race:' lacks a pattern");
  EXPECT_EQ(errors[2], "s.supp:4: 'race:a <-  <- b' lacks a pattern");
  EXPECT_EQ(errors[3], "s.supp:5: this release reads version 1, not '2'");
  EXPECT_EQ(errors[4], "s.supp:6: 'race:a <-' lacks a pattern");
  EXPECT_EQ(errors[5], "s.supp:7: 'race: <- a' lacks a pattern");
  EXPECT_TRUE(errors[6].starts_with("s.supp:8: unknown type 'r\\x1b'; the types are race,"));
  EXPECT_TRUE(suppressions.rules().empty());
}

TEST(Suppressions, ALegacyCodePageIsAnErrorInARuleButNotInAComment) {
  EXPECT_TRUE(suppresses("# d\xE9j\xE0 vu\nrace:send # caf\xE9"));
  EXPECT_EQ(Suppressions().add("race:café\nrace:caf\xE9", "s.supp"),
            Lines{"s.supp:2: not UTF-8; save the file as UTF-8, or write * for what is not ASCII"});
}

TEST(Suppressions, ABinaryFileIsOneError) {
  EXPECT_EQ(Suppressions().add({"\177ELF\0\n\n", 7}, "a.out"),
            Lines{"a.out is not a text file in UTF-8, UTF-16 or UTF-32"});
}

TEST(Suppressions, TheFirstRuleThatMatchesCountsTheFinding) {
  Suppressions suppressions;
  suppressions.add("race:receive\nrace:send\nrace:main", "s.supp");
  suppressions.suppress(mailbox_race());
  std::vector<Size> counts;
  for (const auto& rule : suppressions.rules()) counts.push_back(rule.matched);
  EXPECT_EQ(counts, (std::vector<Size>{0, 1, 0}));
}

TEST(Suppressions, AGeneratedLineNamesThreeFramesExactly) {
  const std::string line = suppression_for(called_through({"a", "b", "c", "d"}));
  EXPECT_EQ(line, "race:^a$ <- ^b$ <- ^c$");
  EXPECT_FALSE(suppresses(line, called_through({"a", "b", "cc"})));
  EXPECT_EQ(suppression_for(called_through({})), "");
}

TEST(Suppressions, AGeneratedLineSuppressesItsFindingWhateverTheNames) {
  for (const char* name : {"operator*", "{lambda() #1}", "a\nrace:*", "$_0$", "^", "...", "",
                           "f<(1) <- 2>()", "f <- <- g", "é ", "caf\xE9"}) {
    const Finding finding = called_through({name, "main"});
    EXPECT_TRUE(suppresses(suppression_for(finding), finding)) << name;
    EXPECT_FALSE(suppresses(suppression_for(finding), called_through({name, "other"}))) << name;
  }
}

TEST(Suppressions, AGeneratedLineSkipsAFrameOfWhichNothingIsKnown) {
  Finding finding = called_through({"inner", "", "main"});
  finding.steps[0].stack[1] = {};
  EXPECT_TRUE(suppresses(suppression_for(finding), finding));
  finding.steps[0].stack = {{}};
  EXPECT_EQ(suppression_for(finding), "");
}

}  // namespace
}  // namespace viewsan::rt::test
