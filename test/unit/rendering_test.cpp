#include <gtest/gtest.h>

#include "base/text_file.hpp"
#include "report/json.hpp"
#include "report/stack_text.hpp"
#include "support/findings.hpp"

namespace viewsan::rt::test {
namespace {

testing::AssertionResult has(const std::string& text, std::string_view part) {
  return testing::AssertionResult(text.find(part) != std::string::npos) << text;
}

Finding with_every_name(const std::string& name) {
  const Stack stack{{name, name, 1, 1, name, 1}, {name, "", 0, 0, name, 2}};
  return {.headline = name,
          .global = name,
          .steps = {{name, {1, name, stack}, stack}},
          .history = {{HistoryEntry::Type::write, 1, stack, true}},
          .hint = Hint{name, name},
          .notes = {name}};
}

TEST(Text, ARaceReadsAsDocumented) {
  EXPECT_EQ(render_text(mailbox_race(), {.directory = "/src"}),
            R"(WARNING: ViewSanitizer: data race on 'payload' (4 bytes, global)
  Read by the main thread:
    #0 main mailbox.cpp:17:14
  Write that it has not seen, by thread T1 (started at mailbox.cpp:8):
    #0 send(int) mailbox.cpp:9:13
    #1 main::$_0::operator()() mailbox.cpp:8:22
  History of 'payload':
    initial value                <- the main thread's view ends here
    write by T1, mailbox.cpp:9
  Missing edge: the main thread read 'ready'.
    Make the store release and the load acquire.
SUMMARY: ViewSanitizer: data-race mailbox.cpp:17 in main
)");
}

TEST(Text, TheSummaryNamesTheUsersFrame) {
  Finding finding = mailbox_race();
  Stack& stack = finding.steps[0].stack;
  stack.insert(stack.begin(), {"std::swap", "/usr/include/c++/12/bits/move.h", 204, 1, "a", 1});
  EXPECT_TRUE(has(render_text(finding, {}), "data-race /src/mailbox.cpp:17 in main\n"));
}

TEST(Text, ARunOfLibraryFramesIsOneLine) {
  const auto library = [](const char* function) {
    return Frame{function, "/usr/include/c++/12/vector", 7, 1, "a", 1};
  };
  Finding finding = mailbox_race();
  Stack& stack = finding.steps[0].stack;
  stack = {{"memmove", "", 0, 0, "", 0},
           library("std::copy"),
           library("std::vector<int>::insert"),
           stack[0],
           library("std::invoke"),
           library("std::thread::run")};
  EXPECT_TRUE(has(render_text(finding, {.directory = "/src"}),
                  "    #0-2 memmove in std::vector<int>::insert (3 library frames)\n"
                  "    #3 main mailbox.cpp:17:14\n"
                  "    #4-5 (2 library frames)\n"));
  EXPECT_TRUE(
      has(render_text(finding, {.full_stacks = true}), "#0 memmove\n    #1 std::copy /usr"));
}

TEST(Text, ALongNameLosesItsTemplateArgumentsAndThenItsParameters) {
  const auto shown = [](const std::string& name) {
    return function_of({name, "", 0, 0, "", 1}, {});
  };
  const std::string type = "std::map<int, std::pair<" + std::string(60, 'T') + ", int>>";
  EXPECT_EQ(shown("Box<int>::put(int)"), "Box<int>::put(int)");
  EXPECT_EQ(shown("Box<" + type + ">::operator<<(int) const"), "Box<...>::operator<<(int) const");
  EXPECT_EQ(shown("Box<" + type + ">::operator->()"), "Box<...>::operator->()");
  EXPECT_EQ(shown("(anonymous namespace)::f(" + std::string(60, 'T') + ")"),
            "(anonymous namespace)::f(...)");
  EXPECT_EQ(shown("f<" + type), "f<" + type);
}

TEST(Text, AFindingWithoutSymbolsOrStacksStillHasASummary) {
  Finding finding{.kind = Kind::leak};
  EXPECT_TRUE(has(render_text(finding, {}), "leak <unknown> in <unknown>\n"));
  finding.steps = {{"Allocated", {}, {{"", "", 0, 0, "/bin/a", 0x1f}}, true}};
  EXPECT_TRUE(has(render_text(finding, {}),
                  "    #0 <unknown> (/bin/a+0x1f)\n    (further callers are no longer recorded)\n"
                  "SUMMARY: ViewSanitizer: leak (/bin/a+0x1f) in <unknown>\n"));
}

TEST(Text, PathsAreShortenedOnlyAtAWholeFolderOrTheGivenPrefix) {
  const Stack stack = mailbox_race().steps[0].stack;
  EXPECT_EQ(place_of(stack, {.directory = "/sr"}), "/src/mailbox.cpp:17");
  EXPECT_EQ(place_of(stack, {.directory = "/src", .strip_prefix = "mail"}), "box.cpp:17");
}

TEST(Text, ColourComesOnlyOnRequest) {
  EXPECT_TRUE(has(render_text(mailbox_race(), {.color = true}), "\x1b[31m"));
  EXPECT_FALSE(has(render_text(mailbox_race(), {}), "\x1b"));
}

TEST(Text, HostileNamesNeitherForgeLinesNorSteerTheTerminal) {
  const std::string text = render_text(with_every_name("{0}%s\r\nSUMMARY: \x1b[2J\u009b2J"), {});
  EXPECT_EQ(split_lines(text).size(), split_lines(render_text(with_every_name("a"), {})).size());
  EXPECT_FALSE(has(text, "\x1b"));
  EXPECT_FALSE(has(text, "\u009b"));
  EXPECT_TRUE(has(text, R"({0}%s\x0d\x0aSUMMARY: \x1b[2J\xc2\x9b2J)"));
}

TEST(Text, LettersOfAnyScriptArePrintable) {
  EXPECT_EQ(printable("größe ©Û 名前 😀"), "größe ©Û 名前 😀");
}

TEST(Text, CountsAgreeWithTheirNouns) {
  EXPECT_EQ(counted(0, "byte"), "0 bytes");
  EXPECT_EQ(counted(1, "byte"), "1 byte");
}

TEST(Json, AFindingIsOneObjectOnOneLine) {
  const Finding finding{
      .kind = Kind::use_after_free,
      .headline = "h",
      .global = "g",
      .steps = {{"Read", {2, "worker", {}}, {{"f", "a.c", 3, 4, "a.out", 5}}}},
      .history = {{HistoryEntry::Type::initial_value, 0, {}, true},
                  {HistoryEntry::Type::write, 1, {}, false}},
      .hint = Hint{"o", "a"},
      .notes = {"n"},
  };
  EXPECT_EQ(
      render_json(finding),
      R"({"version":1,"kind":"use-after-free","subject":"memory","headline":"h",)"
      R"("steps":[{"action":"Read",)"
      R"("thread":{"id":2,"name":"worker","started_at":[]},"stack":[{"function":"f",)"
      R"("file":"a.c","line":3,"column":4,"module":"a.out","offset":5}],)"
      R"("callers_dropped":false}],"sites":1,"history":[{"type":"initial-value","seen":true},)"
      R"({"type":"write","seen":false,"thread":1,"site":[]}],"notes":["n"],"global":"g",)"
      R"("missing_edge":{"observation":"o","advice":"a"}})"
      "\n");
}

TEST(Json, HostileNamesStayInsideTheirStrings) {
  const std::string json = render_json(with_every_name("\"}\n{\\\x1b\xff"));
  EXPECT_EQ(json.find('\n'), json.size() - 1);
  EXPECT_TRUE(has(json, R"("headline":"\"}\n{\\\u001b)"
                        "\uFFFD\","));
  EXPECT_FALSE(has(json, "\xff"));
}

}  // namespace
}  // namespace viewsan::rt::test
