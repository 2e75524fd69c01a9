#include "linearize/scenario.hpp"

#include <gtest/gtest.h>

#include <array>
#include <viewsan/linearizability.hpp>

namespace viewsan::rt::test {
namespace {

using detail::Phase;
using detail::Planned;
using Queue = models::Queue<int>;

template <class Expected, class... Arguments>
auto signature(const char* name, Expected expected) {
  const auto actual = [](Queue&, Arguments...) { return std::optional<int>(); };
  detail::SignatureOf<Queue, Queue, decltype(actual), Expected, Arguments...> made(actual,
                                                                                   expected);
  made.name = name;
  made.domains[0] = distinct();
  return made;
}

class Scenarios : public testing::Test {
 protected:
  static Planned on(int thread, const detail::Signature& signature, int argument = 0) {
    return {.signature = &signature, .arguments = {argument}, .thread = thread};
  }
  static Planned in(Phase phase, Planned call) {
    call.phase = phase;
    return call;
  }
  static bool blocks(const Plan& plan) {
    return may_block_for_ever(plan, detail::StateOf<Queue>({}));
  }

  decltype(signature<decltype(&Queue::push), int>("", {})) push_ =
      signature<decltype(&Queue::push), int>("push", &Queue::push);
  decltype(signature("", &Queue::pop)) pop_ = signature("pop", &Queue::pop);
  decltype(signature("", &Queue::wait_pop)) wait_ = signature("wait", &Queue::wait_pop);
};

TEST_F(Scenarios, AreShownAsTheyAreWritten) {
  EXPECT_EQ(plan_text({in(Phase::before, on(0, push_, 1)), alone(on(1, pop_)), on(1, push_, 2),
                       in(Phase::after, on(0, pop_))}),
            "{.before = {push(1)}, .threads = {{}, {alone(pop()), push(2)}}, .after = {pop()}}");
}

TEST_F(Scenarios, BlockForEverIfAnyOrderOfTheModelDoes) {
  EXPECT_FALSE(blocks({on(0, wait_), on(1, push_)}));
  EXPECT_FALSE(blocks({on(0, push_), on(1, push_), on(1, pop_), in(Phase::after, on(0, wait_))}));
  EXPECT_TRUE(blocks({on(0, wait_), on(1, push_), on(2, pop_)}));
  EXPECT_TRUE(blocks({in(Phase::before, on(0, wait_)), on(1, push_)}));
  EXPECT_TRUE(blocks({on(0, wait_), in(Phase::after, on(0, push_))}));
}

TEST_F(Scenarios, KeepToTheirShapeAndTheirThreadsWhenMadeAndWhenShrunk) {
  push_.thread = 1;
  const std::array<const detail::Signature*, 2> signatures{&push_, &pop_};
  PlanMaker maker(signatures,
                  {.seed = 1, .scenarios = 1, .threads = 3, .calls = 2, .before = 1, .after = 1});
  const auto weight = [](const Plan& plan) {
    return std::tuple(plan.size(), std::ranges::count(plan, Phase::during, &Planned::phase),
                      thread_count(plan));
  };
  std::set<Size> sizes;
  for (int i = 0; i < 300; ++i) {
    const Plan plan = maker.make();
    sizes.insert(plan.size());
    std::vector<Plan> plans = smaller_than(plan);
    for (const Plan& smaller : plans) ASSERT_LT(weight(smaller), weight(plan)) << plan_text(plan);
    plans.push_back(plan);
    for (const Plan& each : plans) {
      ASSERT_TRUE(std::ranges::is_sorted(each, {}, &Planned::phase));
      std::set<int> pushed;
      for (const Planned& call : each) {
        if (call.signature != &push_) continue;
        ASSERT_EQ(call.thread, 1);
        ASSERT_TRUE(pushed.insert(call.arguments[0]).second);
      }
    }
  }
  EXPECT_EQ(sizes, (std::set<Size>{2, 3, 4, 5, 6, 7, 8}));
}

}  // namespace
}  // namespace viewsan::rt::test
