// Random histories of the ledger and the share book, each against a naive count.
#include "resources/ledger.hpp"

#include <gtest/gtest.h>

#include "resources/share_book.hpp"
#include "support/random.hpp"

namespace viewsan::rt::test {
namespace {

Acquisition by(Size thread) { return {.thread = static_cast<ThreadId>(thread)}; }

TEST(Ledger, HoldsExactlyWhatWasAcquiredAndNotReleased) {
  using enum ResourceType;
  using Key = std::tuple<ResourceType, Address, std::string>;
  Random random(1);
  Ledger ledger;
  std::map<Key, Size> owed;
  const auto thread_of = [](const std::optional<Resource>& entry) {
    return entry ? entry->acquisition.thread : 0;
  };
  Size misses = 0;
  for (Size step = 1; step <= 5000; ++step) {
    const ResourceType type = random.among({descriptor, stream, user});
    const Address handle = random.below(6);
    const std::string kind = random.among({"socket", "ticket"});
    const Key key{type, handle, type == user ? kind : ""};
    const Size before = owed[key];
    misses += before == 0 ? 1 : 0;
    if (random.percent(50)) {
      ASSERT_EQ(thread_of(ledger.enter({type, handle, by(step), kind})), before);
      owed[key] = step;
    } else {
      ASSERT_EQ(thread_of(ledger.strike(type, handle, kind)), before);
      owed.erase(key);
    }
    ASSERT_EQ(ledger.entries().size(), owed.size());
  }
  EXPECT_GT(misses, 1000);
  EXPECT_LT(misses, 4000);
}

class Mappings : public testing::Test {
 protected:
  static constexpr Size kPages = 48;
  static constexpr ResourceType kType = ResourceType::mapping;

  // Entries of the neighbouring types lie over the same addresses.
  Mappings() {
    ledger.enter({.type = ResourceType::stream, .size = kPages});
    ledger.enter({.type = ResourceType::thread, .size = kPages});
  }

  static std::vector<Size> owners_in(const std::vector<Resource>& resources) {
    std::vector<Size> found(kPages);
    for (const Resource& each : resources) {
      if (each.type != kType) continue;
      EXPECT_NE(each.size, 0);
      for (Address page = each.handle; page < each.memory().end; ++page) {
        EXPECT_EQ(std::exchange(found.at(page), each.acquisition.thread), 0);
        EXPECT_TRUE(each.origin.contains(page));
      }
    }
    return found;
  }

  Ledger ledger;
};

TEST_F(Mappings, PartialUnmapsLeaveEachPageWithItsOwner) {
  Random random(2);
  std::vector<Size> owners(kPages);
  Size holes = 0;
  for (Size step = 1; step <= 3000; ++step) {
    const Address begin = random.below(kPages);
    const Range range{begin, std::min(kPages, begin + random.below(random.among({4, 30})))};
    const Size owner = random.percent(50) && !range.empty() ? step : 0;
    holes += begin > 0 && range.end < kPages && owners[begin - 1] != 0 &&
             owners[begin - 1] == owners[range.end];
    std::vector<Size> struck(kPages);
    for (Address page = begin; page < range.end; ++page) {
      struck[page] = std::exchange(owners[page], owner);
    }
    ASSERT_EQ(owners_in(ledger.strike_range(kType, range)), struck);
    if (owner != 0) ledger.enter({kType, begin, by(owner), "mapping", "", range.size(), range});
    ASSERT_EQ(owners_in(ledger.entries()), owners);
    ASSERT_FALSE(HasFailure()) << "step " << step;
    const Address page = random.below(kPages);
    ASSERT_EQ(ledger.around(kType, page).value_or(Resource()).acquisition.thread, owners[page]);
  }
  EXPECT_GT(holes, 100);
  EXPECT_TRUE(ledger.find(ResourceType::stream, 0) && ledger.find(ResourceType::thread, 0));
}

TEST(Ledger, AmendsEveryEntryOfOneHandle) {
  Ledger ledger;
  for (const Address handle : {7, 8, 9}) {
    ledger.enter({ResourceType::stream, handle});
    ledger.enter({ResourceType::user, handle, {}, "socket"});
    ledger.enter({ResourceType::user, handle, {}, "ticket"});
  }
  ledger.amend(8, [](Acquisition& acquisition) { acquisition.exempt = true; });
  ASSERT_EQ(ledger.entries().size(), 9);
  for (const Resource& each : ledger.entries()) {
    EXPECT_EQ(each.acquisition.exempt, each.handle == 8);
  }
}

// The naive count cuts each resource into this many crumbs, and only splits that come out even.
constexpr u64 kCrumbs = u64{2 * 3 * 5} * 30 * 30 * 30 * 30 * 30 * 30 * 30 * 30 * 30 * 30 * 30;

class Shares : public testing::Test {
 protected:
  using Crumbs = std::map<ShareId, u64>;

  void split(Crumbs& shares) {
    const auto [id, crumbs] = random.among(shares);
    const u64 denominator = random.among({2, 3, 5, 6});
    const u64 numerator = random.between(1, denominator - 1);
    if (crumbs % denominator != 0) return;
    const ShareId part = book.split(id, {numerator, denominator}, {});
    ASSERT_TRUE(shares.emplace(part, crumbs / denominator * numerator).second);
    shares[id] -= shares[part];
    ++splits;
  }

  void join(Crumbs& shares) {
    const ShareId into = random.among(shares).first;
    const ShareId from = random.among(shares).first;
    if (into == from) return;
    book.join(into, from);
    shares[into] += shares.extract(from).mapped();
    EXPECT_EQ(book.find(from), nullptr);
    ++joins;
  }

  void expect_same(const ShareBook::Key& resource, const Crumbs& shares) {
    const std::vector<ShareBook::Share> listed = book.shares_of(resource);
    ASSERT_EQ(listed.size(), shares.size());
    for (Size i = 0; const auto& [id, crumbs] : shares) {
      ASSERT_EQ(listed[i++].fraction.text(), Fraction(crumbs, kCrumbs).text());
      ASSERT_EQ(book.find(id)->resource, resource);
    }
  }

  Random random{3};
  ShareBook book;
  Size splits = 0;
  Size joins = 0;
};

TEST_F(Shares, AgreeWithACountOfCrumbs) {
  std::map<ShareBook::Key, Crumbs> resources;
  for (Size step = 1; step <= 4000 && !HasFailure(); ++step) {
    const ShareBook::Key resource{random.among({"socket", "ticket"}), random.below(2)};
    Crumbs& shares = resources[resource];
    const Size roll = random.below(100);
    if (shares.empty()) {
      shares[book.issue(resource, {})] = kCrumbs;
    } else if (roll < 40) {
      split(shares);
    } else if (roll < 85) {
      join(shares);
    } else if (roll < 98) {
      const ShareId sent = random.among(shares).first;
      book.find(sent)->holder = by(step);
      const Size position = std::distance(shares.begin(), shares.find(sent));
      EXPECT_EQ(book.shares_of(resource)[position].holder.thread, step);
    } else {
      book.retire(resource);
      for (const auto& [id, crumbs] : std::exchange(shares, {})) EXPECT_EQ(book.find(id), nullptr);
    }
    for (const auto& [each, its_shares] : resources) expect_same(each, its_shares);
  }
  EXPECT_GT(splits, 1000);
  EXPECT_GT(joins, 500);
}

TEST_F(Shares, AreWholeOnlyWhenTheLastOfAThousandNestedSplitsIsBack) {
  std::vector<ShareId> ids{book.issue({"ticket", 1}, {})};
  while (ids.size() <= 1000) ids.push_back(book.split(ids.back(), {1, random.between(2, 7)}, {}));
  EXPECT_GT(book.find(ids.back())->fraction.text().size(), 300);
  for (Size i = 1; i < 1000; ++i) book.join(ids[0], ids[i]);
  EXPECT_FALSE(book.find(ids[0])->fraction == 1);
  book.join(ids[0], ids.back());
  EXPECT_EQ(book.find(ids[0])->fraction.text(), "1");
}

TEST_F(Shares, ACompanionIsOfTheSameResourceAndNotDropped) {
  book.issue({"socket", 1}, {});
  const ShareId first = book.issue({"ticket", 1}, {});
  EXPECT_EQ(book.companion(first), kNoShare);
  const ShareId second = book.split(first, {1, 2}, {});
  EXPECT_EQ(book.companion(first), second);
  book.find(second)->dropped = true;
  EXPECT_EQ(book.companion(first), kNoShare);
}

}  // namespace
}  // namespace viewsan::rt::test
