#include "explore/sessions/source_names.hpp"

#include <gtest/gtest.h>

namespace viewsan::rt::explore {
namespace {

using Sort = Mention::Sort;

// A `$` stands before the column.
std::string name(Sort sort, std::string line, std::string_view callee = "") {
  const Size at = line.find('$');
  line.erase(at, 1);
  return name_in({sort, line, static_cast<int>(at) + 1, callee}).value_or("");
}

constexpr std::string_view kAtomic = "std::__atomic_base<int>::operator++()";

TEST(SourceNames, AMemberCallNamesItsObject) {
  EXPECT_EQ(name(Sort::atomic, "a.store(node->next.$load());", kAtomic), "node->next");
  EXPECT_EQ(name(Sort::atomic, "$CHECK(slots[i].load() == 1);", kAtomic), "slots[i]");
  EXPECT_EQ(name(Sort::lock, "this->mutex_.$lock();", "std::mutex::lock()"), "mutex_");
}

TEST(SourceNames, AFunctionOrAGuardNamesItsFirstArgument) {
  EXPECT_EQ(name(Sort::lock, "$pthread_mutex_lock(&pool->lock);"), "pool->lock");
  EXPECT_EQ(name(Sort::condition, "$pthread_cond_wait(&q->ready, &q->lock);"), "q->ready");
  EXPECT_EQ(name(Sort::lock, "std::lock_guard $guard{m};", "std::lock_guard<std::mutex>"), "m");
}

TEST(SourceNames, AnOperatorNamesItsOperand) {
  EXPECT_EQ(name(Sort::atomic, "$++stats.count;", kAtomic), "stats.count");
  EXPECT_EQ(name(Sort::atomic, "count$--;", kAtomic), "count");
  EXPECT_EQ(name(Sort::plain, "self->total $+= more;"), "self->total");
  EXPECT_EQ(name(Sort::plain, "return self->$total;"), "self->total");
}

TEST(SourceNames, DoubtGivesNoName) {
  EXPECT_EQ(name(Sort::lock, "$pthread_cond_wait(&q->ready, &q->lock);"), "");
  EXPECT_EQ(name(Sort::lock, "guard.$lock();", "std::unique_lock<std::mutex>::lock()"), "");
  EXPECT_EQ(name(Sort::lock, "std::scoped_lock $both(a, b);", "std::scoped_lock<>"), "");
  EXPECT_EQ(name(Sort::atomic, "$CHECK(a.load() == b.load());", kAtomic), "");
  EXPECT_EQ(name(Sort::atomic, "next().flag.$load();", kAtomic), "");
  EXPECT_EQ(name(Sort::atomic, "auto copy = $shared;", "std::shared_ptr<int>::shared_ptr"), "");
  EXPECT_EQ(name(Sort::atomic, "short line$"), "");
}

}  // namespace
}  // namespace viewsan::rt::explore
