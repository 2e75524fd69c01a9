// Two real threads arrive at the same bytes together, over and over. One of them must find the
// race, whichever ways their checks take, and none may be found between neighbouring bytes.
#include <gtest/gtest.h>

#include <thread>

#include "shadow/lifetime.hpp"
#include "support/dispatch.hpp"
#include "sync/sync.hpp"

namespace viewsan::rt::test {
namespace {

constexpr Size kTrials = 4000;
constexpr Address kSite = 0x500000;

// What the memory has been through when the two arrive.
enum class Prelude : u8 { nothing, written, read_by_both, loaded_by_both, released_to };
constexpr Size kPreludes = 5;

struct Meeting {
  Verb one;
  Verb other;
  Size width;
};

std::ostream& operator<<(std::ostream& out, const Meeting& meeting) {
  return out << Action{meeting.one, 0, {0, meeting.width}} << " with " << Action{meeting.other, 1};
}

bool is_plain(Verb verb) { return verb == Verb::read || verb == Verb::write; }

Faults perform(Verb verb, Range range) {
  if (verb == Verb::free) return free_range(*Section(), range);
  if (!is_plain(verb)) return Dispatch::atomic(verb, range, Order::relaxed, kSite);
  return Dispatch::plain(verb == Verb::write ? AccessKind::write : AccessKind::read, range, kSite);
}

class Rivals {
 public:
  Rivals(Meeting meeting, bool overlaps) : meeting_(meeting), overlaps_(overlaps) {}

  // Returns the number of trials in which something was found.
  Size run() {
    std::jthread other([&] { play(1); });
    std::jthread([&] { play(0); }).join();
    other.join();
    return std::ranges::count_if(found_,
                                 [](const std::atomic<bool>& found) { return found.load(); });
  }

 private:
  // It orders no memory access as far as the runtime knows.
  void meet(Size& meetings) {
    ++arrivals_;
    meetings += 2;
    for (Backoff backoff; arrivals_ < meetings;) {
      for (int look = 0; look < 64 && arrivals_ < meetings; ++look) {
      }
      if (arrivals_ < meetings) backoff.wait();
    }
  }

  void meet_in_order(Size& meetings) {
    observe([&](Thread& thread) { channel_.send(thread); });
    meet(meetings);
    observe([&](Thread& thread) { channel_.receive(thread); });
    meet(meetings);
  }

  static void prepare(Size self, Prelude past, Range place) {
    if (past == Prelude::read_by_both) perform(Verb::read, place);
    if (past == Prelude::loaded_by_both) perform(Verb::load, place);
    if (self == 0 && past == Prelude::written) perform(Verb::write, place);
    if (self == 0 && past == Prelude::released_to)
      Dispatch::atomic(Verb::store, place, Order::release, kSite);
  }

  void play(Size self) {
    alignas(kRegionSize) static std::array<u8, kRegionSize> memory;
    const Range region = Range::of(memory.data(), memory.size());
    Size meetings = 0;
    for (Size trial = 0; trial < kTrials; ++trial) {
      const Address begin = region.begin + (trial % 64 * kBlockSize);
      const Range place =
          Range::of(pointer_to(begin + (overlaps_ ? 0 : self * meeting_.width)), meeting_.width);
      // A whole region that is reset may be owned again.
      if (self == 0)
        observe([&](Thread&) {
          reset_range(trial % 16 == 0 ? region : Range{begin, begin + kBlockSize});
        });
      meet(meetings);
      prepare(self, static_cast<Prelude>(trial % kPreludes), place);
      meet_in_order(meetings);
      // Each is the later one by a few instructions in turn.
      for (Size delay = self == trial / kPreludes % 2 ? trial / kPreludes % 97 : 0; delay > 0;
           --delay) {
        std::atomic_signal_fence(std::memory_order_seq_cst);
      }
      if (perform(self == 0 ? meeting_.one : meeting_.other, place)) found_[trial] = true;
      meet_in_order(meetings);
    }
  }

  Meeting meeting_;
  bool overlaps_;
  std::atomic<Size> arrivals_ = 0;
  Channel channel_;
  std::array<std::atomic<bool>, kTrials> found_{};
};

class Simultaneous : public testing::TestWithParam<Size> {
 protected:
  static std::vector<Meeting> conflicts() {
    const Section first_thread;
    std::vector<Meeting> all;
    for (const Verb other :
         {Verb::write, Verb::read, Verb::load, Verb::store, Verb::rmw, Verb::free}) {
      all.push_back({Verb::write, other, GetParam()});
    }
    for (const Verb other : {Verb::store, Verb::rmw, Verb::free})
      all.push_back({Verb::read, other, GetParam()});
    for (const Verb other : {Verb::load, Verb::rmw}) all.push_back({Verb::free, other, GetParam()});
    return all;
  }
};

TEST_P(Simultaneous, AccessesToTheSameBytesAlwaysRace) {
  for (const Meeting meeting : conflicts())
    EXPECT_EQ(Rivals(meeting, true).run(), kTrials) << meeting;
}

TEST_P(Simultaneous, AccessesToNeighbouringBytesNeverRace) {
  for (const Meeting meeting : conflicts()) EXPECT_EQ(Rivals(meeting, false).run(), 0) << meeting;
}

INSTANTIATE_TEST_SUITE_P(EachWidth, Simultaneous, testing::Values(1, 2, 4, 8, 16, 24),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace viewsan::rt::test
