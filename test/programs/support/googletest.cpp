// test/tools/test_gtest.py runs these. The suite's name says what each test must do.
#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <thread>
#include <vector>
#include <viewsan/gtest.hpp>

VIEWSAN_CHECK_LEAKS_IN_EACH_TEST();

int count;
int* volatile block;

void race() {
  std::thread other([] { ++count; });
  ++count;
  other.join();
}

void lose_a_block() {
  block = new int;
  block = nullptr;
}

TEST(Fails, ByARace) { race(); }
TEST(Fails, ByTheSameRaceAgain) { race(); }
TEST(Fails, ByALostBlock) { lose_a_block(); }
TEST(Fails, ByAnOpenDescriptor) { count = open("/dev/null", O_RDONLY); }
TEST(Fails, ByASecondClose) {
  const int descriptor = open("/dev/null", O_RDONLY);
  close(descriptor);
  close(descriptor);
}
TEST(Fails, WithoutTheExpectedReport) { VIEWSAN_EXPECT_REPORT("data-race", ++count); }
TEST(Fails, ByAnotherKindOfReport) { VIEWSAN_EXPECT_REPORT("leak", lose_a_block(), race()); }
TEST(Fails, ByAnUnknownKind) { VIEWSAN_EXPECT_REPORT("race", race()); }

class RacyTearDown : public testing::Test {
  void TearDown() override { race(); }
};
TEST_F(RacyTearDown, Fails) {}

TEST(Passes, WhenOrdered) {
  std::thread([] { ++count; }).join();
  ++count;
}

TEST(Passes, WithWhatGoogleTestAndACacheKeep) {
  static std::vector<std::string> cache;
  cache.emplace_back(100, 'x');
  RecordProperty("kept", cache.back());
  SCOPED_TRACE(cache.back());
  testing::internal::CaptureStdout();
  EXPECT_EQ(testing::internal::GetCapturedStdout(), "");
}

TEST(Passes, WithADeathTest) { EXPECT_DEATH(std::abort(), ""); }

TEST(Passes, WithExpectedReports) {
  for (int i = 0; i < 2; ++i) {
    const std::string text = VIEWSAN_EXPECT_REPORT("data-race", race());
    EXPECT_EQ(text.find("data race on 'count'") != text.npos, VIEWSAN_ENABLED);
  }
  VIEWSAN_EXPECT_REPORT("leak", lose_a_block());
}

template <class Add>
int add_twice(Add add) {
  std::atomic<int> total = 0;
  std::thread other([&] { add(total); });
  add(total);
  other.join();
  return total;
}

VIEWSAN_EXPLORE_TEST(ExploredPasses, Atomically, .strategy = viewsan::Strategy::exhaustive) {
  EXPECT_EQ(add_twice([](auto& total) { ++total; }), 2);
}

VIEWSAN_EXPLORE_TEST(ExploredFails, ByALostUpdate) {
  EXPECT_EQ(add_twice([](auto& total) { total = total + 1; }), 2);
}

class ExploredFixture : public testing::Test {
 protected:
  static void SetUpTestSuite() { ++suites; }
  void SetUp() override { ASSERT_EQ(total++, 0); }
  void TearDown() override { EXPECT_EQ(total, 3) << "in TearDown"; }

  static inline int suites = 0;
  std::atomic<int> total = 0;
};

TEST_F(ExploredFixture, HasOrdinaryTestsToo) { total += 2; }

VIEWSAN_EXPLORE_TEST_F(ExploredFixture, IsFreshInEachExecution, .runs = 50) {
  std::thread other([&] { ++total; });
  total += suites;
  other.join();
}

VIEWSAN_EXPLORE_TEST_F(ExploredFixture, FailsInTearDown) {
  std::thread other([&] { total = total + 1; });
  total = total + 1;
  other.join();
}

VIEWSAN_EXPLORE_TEST(ExploredFails, ByARace, .runs = 10) { race(); }

TEST(ExploredPasses, WithAnExpectedReport) {
  VIEWSAN_EXPECT_REPORT("data-race", viewsan::explore(race));
}
