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
#define VIEWSAN_EXPLORE_TEST_(suite, name, ...)                                          \
  static void suite##_##name##_Body();                                                   \
  TEST(suite, name) {                                                                    \
    ::viewsan::detail::explore_test(                                                     \
        suite##_##name##_Body, [] { std::abort(); }, {__VA_ARGS__}, __FILE__, __LINE__); \
  }                                                                                      \
  static void suite##_##name##_Body()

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

// Listeners hear of a test's end in reverse order, so this one can still fail the test before the
// printer does.
class Listener : public ::testing::EmptyTestEventListener {
 public:
  void check_leaks() { checks_leaks_ = true; }

  void OnTestStart(const ::testing::TestInfo& /*test*/) override {
    capture_.emplace(nullptr);
    if (checks_leaks_) scope_.emplace();
  }

  void OnTestEnd(const ::testing::TestInfo& test) override {
    if (scope_) scope_->ends_in(__builtin_frame_address(0));
    scope_.reset();
    viewsan_report report = {};
    for (size_t i = 0; capture_->read(i, report); ++i) {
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

// Assertions are held back: the search and the shrinking run many executions that fail, and only
// the last one is shown. `fail` aborts at the test's own line, so that the report names the test.
inline void explore_test(void (*body)(), void (*fail)(), ExploreOptions options, const char* file,
                         int line) {
  if (VIEWSAN_ENABLED == 0) return body();
  if (const char* token = std::getenv("VIEWSAN_REPLAY")) options.replay = token;
  ::testing::TestPartResultArray results;
  int last_began_at = 0;
  Exploration exploration;
  {
    using Interceptor = ::testing::ScopedFakeTestPartResultReporter;
    const Interceptor interceptor(Interceptor::INTERCEPT_ALL_THREADS, &results);
    const auto execution = [&] {
      last_began_at = results.size();
      body();
      for (int i = last_began_at; i < results.size(); ++i) {
        if (results.GetTestPartResult(i).failed()) fail();
      }
    };
    exploration = explore(execution, options);
  }
  for (int i = last_began_at; i < results.size(); ++i) {
    const ::testing::TestPartResult& result = results.GetTestPartResult(i);
    GTEST_MESSAGE_AT_(result.file_name(), result.line_number(), result.message(), result.type());
  }
  ::testing::Test::RecordProperty("executions", std::to_string(exploration.executions));
  if (exploration.passed()) return;
  const ::testing::TestInfo& test = *::testing::UnitTest::GetInstance()->current_test_info();
  ADD_FAILURE_AT(file, line) << "An execution failed. To run it alone, set VIEWSAN_REPLAY="
                             << exploration.token
                             << " and give --gtest_filter=" << test.test_suite_name() << '.'
                             << test.name();
}

}  // namespace viewsan::detail
