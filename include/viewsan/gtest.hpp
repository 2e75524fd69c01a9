// GoogleTest support. In a program that includes this header anywhere, a report fails the test
// during which it was made. Without ViewSanitizer the tests still build and run, unchecked.
#pragma once

#include <gtest/gtest-spi.h>
#include <gtest/gtest.h>
#include <viewsan/viewsan.h>

#include <cstdlib>
#include <cstring>
#include <optional>
#include <string>
#include <utility>
#include <vector>
#include <viewsan/explore.hpp>

// At namespace scope, in one file of the program: every test must release what it acquires, but for
// heap blocks that the program can still reach.
#define VIEWSAN_CHECK_LEAKS_IN_EACH_TEST() \
  [[maybe_unused]] static const bool viewsan_checks_leaks_ = ::viewsan::detail::check_leaks()

// Fails unless the statement causes a report of this kind, such as "data-race". The report is not
// shown and does not fail the run; its text is the macro's value. For "leak", the statement is a
// leak scope. Without ViewSanitizer the statement is not run.
#define VIEWSAN_EXPECT_REPORT(kind, ...) \
  ::viewsan::detail::expect_report(kind, [&] { __VA_ARGS__; }, __FILE__, __LINE__)

// Like TEST, but `viewsan::explore` runs the body. The first execution with a report or a failed
// assertion fails the test. Further arguments initialise its `ExploreOptions`: `.runs = 100`.
#define VIEWSAN_EXPLORE_TEST(suite, ...) VIEWSAN_EXPLORE_TEST_(suite, __VA_ARGS__, )
#define VIEWSAN_EXPLORE_TEST_(suite, name, ...)                                                \
  static void suite##_##name##_Body();                                                         \
  TEST(suite, name) {                                                                          \
    ::viewsan::detail::explore_test([](const auto& /*outcomes*/) { suite##_##name##_Body(); }, \
                                    {__VA_ARGS__}, __FILE__, __LINE__);                        \
  }                                                                                            \
  static void suite##_##name##_Body()

// Likewise for TEST_F. Each execution has a fixture of its own, which it sets up and tears down.
#define VIEWSAN_EXPLORE_TEST_F(fixture, ...) VIEWSAN_EXPLORE_TEST_F_(fixture, __VA_ARGS__, )
#define VIEWSAN_EXPLORE_TEST_F_(fixture, name, ...)                                              \
  class fixture##_##name##_Explored : public fixture {                                           \
   public:                                                                                       \
    static void viewsan_execute(const ::viewsan::detail::Outcomes& outcomes) {                   \
      fixture##_##name##_Explored test;                                                          \
      test.SetUp();                                                                              \
      if (!outcomes.ends_test()) test.TestBody();                                                \
      test.TearDown();                                                                           \
    }                                                                                            \
                                                                                                 \
   private:                                                                                      \
    void TestBody() override;                                                                    \
  };                                                                                             \
  GTEST_TEST_(fixture, name, ::viewsan::detail::SuiteOf<fixture>,                                \
              ::testing::internal::GetTypeId<fixture>()) {                                       \
    ::viewsan::detail::explore_test(fixture##_##name##_Explored::viewsan_execute, {__VA_ARGS__}, \
                                    __FILE__, __LINE__);                                         \
  }                                                                                              \
  void fixture##_##name##_Explored::TestBody()

namespace viewsan::detail {

class Capture {
 public:
  explicit Capture(const char* expected_kind) : capture_(viewsan_capture_begin(expected_kind)) {}
  Capture(const Capture&) = delete;
  Capture& operator=(const Capture&) = delete;
  ~Capture() { viewsan_capture_end(capture_); }

  bool is_open() const { return capture_ != nullptr; }
  bool read(size_t index, viewsan_report& report) const {
    return viewsan_capture_read(capture_, index, &report) != 0;
  }

 private:
  viewsan_capture* capture_;
};

// GoogleTest keeps blocks of its own from within a test, and so does any cache that fills lazily.
// The frames below `frame` lie where the test's did, and may still hold its dead pointers.
class TestScope {
 public:
  explicit TestScope(const void* frame = nullptr) : scope_(viewsan_scope_begin()), frame_(frame) {}
  TestScope(const TestScope&) = delete;
  TestScope& operator=(const TestScope&) = delete;
  ~TestScope() {
    viewsan_hand_out_reachable(scope_, frame_);
    viewsan_scope_end(scope_);
  }

  void ends_in(const void* frame) { frame_ = frame; }

 private:
  viewsan_scope scope_;
  const void* frame_;
};

// Under exploration, with the start of the message on one line.
inline void fail_execution([[maybe_unused]] const ::testing::TestPartResult& result) {
#if VIEWSAN_ENABLED
  if (!result.failed()) return;
  constexpr std::size_t kLongestHeadline = 120;
  std::string headline;
  for (const char* next = result.summary(); *next != '\0'; ++next) {
    const bool is_blank = *next == ' ' || *next == '\n';
    if (is_blank && headline.size() >= kLongestHeadline) break;
    if (!is_blank || (!headline.empty() && headline.back() != ' '))
      headline += is_blank ? ' ' : *next;
  }
  viewsan_fail_expectation(headline.c_str());
#endif
}

// Listeners hear of a test's end in reverse order, so this one can still fail the test before the
// printer does.
class Listener : public ::testing::EmptyTestEventListener {
 public:
  void check_leaks() { checks_leaks_ = true; }

  void OnTestStart(const ::testing::TestInfo& /*test*/) override {
    capture_.emplace(nullptr);
    if (checks_leaks_) scope_.emplace();
  }

  void OnTestPartResult(const ::testing::TestPartResult& result) override {
    fail_execution(result);
  }

  void OnTestEnd(const ::testing::TestInfo& test) override {
    if (scope_) scope_->ends_in(__builtin_frame_address(0));
    scope_.reset();
    viewsan_report report = {};
    for (size_t i = 0; capture_->read(i, report); ++i) {
      // GoogleTest has shown the expectation itself.
      if (std::strstr(report.text, "WARNING: ViewSanitizer: failed expectation:") == report.text) {
        ::testing::Test::RecordProperty("report", report.text);
        continue;
      }
      const bool is_placed = *report.file != '\0';
      ADD_FAILURE_AT(is_placed ? report.file : test.file(), is_placed ? report.line : test.line())
          << report.text;
    }
    capture_.reset();
  }

 private:
  bool checks_leaks_ = false;
  std::optional<Capture> capture_;
  std::optional<TestScope> scope_;
};

// One for the program, even when its libraries hide their symbols.
[[gnu::visibility("default")]] inline Listener& listener() {
  static Listener* const listener = [] {
    auto* added = new Listener;
    ::testing::UnitTest::GetInstance()->listeners().Append(added);
    return added;
  }();
  return *listener;
}

[[maybe_unused]] static const Listener& kListener = listener();

inline bool check_leaks() {
  listener().check_leaks();
  return true;
}

template <class Statement>
[[gnu::noinline]] void run_in_own_frame(Statement& statement) {
  statement();
}

template <class Statement>
[[gnu::noinline]] std::string expect_report(const char* kind, Statement statement, const char* file,
                                            int line) {
  if (VIEWSAN_ENABLED == 0) return "";
  const Capture capture(kind);
  if (!capture.is_open()) {
    ADD_FAILURE_AT(file, line) << "'" << kind << "' is not a kind of ViewSanitizer report";
    return "";
  }
  {
    std::optional<TestScope> scope;
    if (std::strcmp(kind, "leak") == 0) scope.emplace(__builtin_frame_address(0));
    run_in_own_frame(statement);
  }
  viewsan_report report = {};
  if (capture.read(0, report)) return report.text;
  ADD_FAILURE_AT(file, line) << "Expected a ViewSanitizer report of kind " << kind
                             << ", and there was none";
  return "";
}

// Sets the fixture's suite up and tears it down, but makes no fixture.
template <class Fixture>
class SuiteOf : public ::testing::Test {
  using Suite = ::testing::internal::SuiteApiResolver<Fixture>;

 public:
  // NOLINTBEGIN(readability-identifier-naming)
  static void SetUpTestSuite() {
    if (const auto set_up = Suite::GetSetUpCaseOrSuite(__FILE__, __LINE__)) set_up();
  }
  static void TearDownTestSuite() {
    if (const auto tear_down = Suite::GetTearDownCaseOrSuite(__FILE__, __LINE__)) tear_down();
  }
  // NOLINTEND(readability-identifier-naming)
};

// Holds assertions back: the search and the shrinking run many executions that fail, and only the
// last one is shown.
class Outcomes : ::testing::ScopedFakeTestPartResultReporter {
 public:
  explicit Outcomes(std::vector<::testing::TestPartResult>& results)
      : ScopedFakeTestPartResultReporter(INTERCEPT_ALL_THREADS, nullptr), results_(results) {}

  void begin_execution() { results_ = std::vector<::testing::TestPartResult>(); }
  bool ends_test() const {
    for (const auto& each : results_) {
      if (each.fatally_failed() || each.skipped()) return true;
    }
    return false;
  }

 private:
  void ReportTestPartResult(const ::testing::TestPartResult& result) override {
    results_.push_back(result);
    fail_execution(result);
  }

  std::vector<::testing::TestPartResult>& results_;
};

inline void explore_test(void (*body)(const Outcomes&), ExploreOptions options, const char* file,
                         int line) {
  if (const char* token = std::getenv("VIEWSAN_REPLAY")) options.replay = token;
  std::vector<::testing::TestPartResult> results;
  Exploration exploration;
  {
    Outcomes outcomes(results);
    const auto execution = [&] {
      outcomes.begin_execution();
      body(outcomes);
    };
    exploration = explore(execution, options);
  }
  ::testing::Test::RecordProperty("executions", std::to_string(exploration.executions));
  const ::testing::TestInfo& test = *::testing::UnitTest::GetInstance()->current_test_info();
  ::testing::Message advice;
  if (exploration.failure == "unfinished") {
    advice << "No execution ended within the limit of steps.";
  } else if (!exploration.passed()) {
    advice << "To run the execution that failed alone, set VIEWSAN_REPLAY=" << exploration.token
           << " and give --gtest_filter=" << test.test_suite_name() << '.' << test.name();
  }
  std::string closing = advice.GetString();
  for (const ::testing::TestPartResult& result : results) {
    std::string message = result.message();
    if (result.failed() && !closing.empty()) message += '\n' + std::exchange(closing, "");
    GTEST_MESSAGE_AT_(result.file_name(), result.line_number(), message.c_str(), result.type());
  }
  if (!closing.empty()) ADD_FAILURE_AT(file, line) << closing;
}

}  // namespace viewsan::detail
