// Random reads, kept in a log and in an array with a record for each byte.
#include "races/read_log.hpp"

#include <gtest/gtest.h>

#include "support/random.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::test {
namespace {

struct Read {
  u64 time = 0;
  Site site = kNoSite;

  bool operator==(const Read&) const = default;
};

using Reads = std::array<Read, kLineSize>;

class LogAndArray {
 public:
  explicit LogAndArray(SpareLogs& spares) : spares_(spares) {}

  void add(Site site, Size offset, Size size) {
    log_.add(spares_, site, offset, size);
    std::fill_n(&expected_[offset], size, site == kNoSite ? Read() : Read{now_.bits(), site});
  }

  void move_to(Time time) { log_.end_time(spares_, std::exchange(now_, time)); }

  void clear() {
    log_.clear(spares_);
    expected_ = {};
  }

  bool agree() const {
    Reads found{};
    log_.for_each_record(now_, {}, [&](Time time, Run run, u64 bits) {
      for (; bits != 0 && run.site() != kNoSite; bits &= bits - 1) {
        found[(run.word() * kBytesPerBitWord) + std::countr_zero(bits)] = {time.bits(), run.site()};
      }
    });
    return found == expected_;
  }

 private:
  SpareLogs& spares_;
  ReadLog log_{};
  Reads expected_{};
  Time now_{1, 1};
};

Time any_time(Random& random) {
  return {static_cast<Slot>(random.below(kSlotCount)),
          static_cast<Epoch>(random.between(1, Timeline::kLastEpoch))};
}

// Some reads go on where the last one ended, and some only hide what is there.
void add_any_read(Random& random, LogAndArray& both, Size& offset) {
  if (offset == kLineSize || random.percent(60)) offset = random.below(kLineSize);
  const Site site = random.among<Site>({kNoSite, 1, 1, 1, 2, kCellSiteCount - 1});
  const Size unit = site == kNoSite ? kGranuleSize : 1;
  offset = round_down(offset, unit);
  const Size room = kBytesPerBitWord - (offset % kBytesPerBitWord);
  const Size size = std::min(room, round_up(random.among<Size>({1, 1, 2, 4, 8, 24, 64}), unit));
  both.add(site, offset, size);
  offset += size;
}

class ReadLogs : public testing::Test {
 protected:
  Section runtime_is_up_;
  SpareLogs spares_;
};

TEST_F(ReadLogs, KeepTheLastReadOfEachByteWhileTheyShareTheirSpares) {
  Random random(1);
  std::vector<LogAndArray> logs(5, LogAndArray(spares_));
  Size offset = 0;
  for (Size step = 0; step < 20000; ++step) {
    LogAndArray& both = logs[random.below(logs.size())];
    for (Size left = random.below(6); left > 0; --left) add_any_read(random, both, offset);
    if (random.percent(50)) both.move_to(any_time(random));
    if (random.below(500) == 0) both.clear();
    ASSERT_TRUE(both.agree()) << "at step " << step;
  }
}

TEST_F(ReadLogs, KeepTheLastOfTimesThatReadTheSame) {
  Random random(2);
  LogAndArray both(spares_);
  for (Size step = 0; step < 20000; ++step) {
    for (Size field = 0; field < 4; ++field) {
      if (random.percent(field < 2 ? 90 : 25)) both.add(1 + field, 16 * field, 8);
    }
    ASSERT_TRUE(both.agree()) << "at step " << step;
    both.move_to(any_time(random));
    ASSERT_TRUE(both.agree()) << "after step " << step;
  }
}

// This is the most that a log has to hold.
TEST_F(ReadLogs, HoldATimeAndASiteForEveryByte) {
  Random random(3);
  LogAndArray both(spares_);
  for (Size step = 0; step < 40 * kLineSize; ++step) {
    both.add(random.between(1, 1000), step % kLineSize, 1);
    both.move_to(any_time(random));
    ASSERT_TRUE(both.agree()) << "at step " << step;
  }
}

}  // namespace
}  // namespace viewsan::rt::test
