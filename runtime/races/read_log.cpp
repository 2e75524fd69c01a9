#include "races/read_log.hpp"

#include "base/kernel.hpp"
#include "base/log.hpp"

namespace viewsan::rt {
namespace {

constexpr u64 kMostUnits = u64{1} << 32;
// A thread takes so many at once, which keeps its logs together.
constexpr u32 kUnitsPerBatch = 32;

constinit std::atomic<u64> units_used = kUnitsPerBatch;

u32 take_units(u32 count) {
  const u64 first = units_used.fetch_add(count, std::memory_order_relaxed);
  if (first + count >= kMostUnits) {
    fatal("the limit of 256 GiB for the records of shared reads is reached");
  }
  return first;
}

}  // namespace

void ReadLog::init() {
  runs_ = reserve_array<Run>(kMostUnits * kUnit, "shadow memory");
  prefer_huge_pages(
      {address_of(runs_) + (2 * kHugePageSize), address_of(runs_ + (kMostUnits * kUnit))});
}

void ReadLog::store_recent(SpareLogs& spares) {
  if (length_ + recent_.size() + kMarks > capacity()) [[unlikely]] {
    weed();
    if (3 * (length_ + recent_.size() + kMarks) > 2 * capacity()) enlarge(spares);
  }
  Run* const first = stored().data();
  for (Size i = recent_.size(); i-- > 0;) {
    if (recent_[i]) first[length_++] = std::exchange(recent_[i], {});
  }
}

// What is kept gathers at the end, and then moves to the front.
void ReadLog::weed() {
  Run* const end = stored().data() + length_;
  Run* kept = end;
  LineBits hidden{};
  std::array<Run, kMarks> marks{};
  for (const Run* next = end; next != stored().data();) {
    if ((--next)->is_last_mark()) {
      marks = {next[-1], next[0]};
      --next;
    } else if (const Run run = *next; (run.bits_in_word() & ~hidden[run.word()]) != 0) {
      hidden[run.word()] |= run.bits_in_word();
      if (marks[1]) std::ranges::copy(std::exchange(marks, {}), kept -= kMarks);
      *--kept = run;
    }
  }
  length_ = end - kept;
  if (kept != stored().data()) std::copy(kept, end, stored().data());
}

// The first bytes of a spare log have the number of the next.
void ReadLog::enlarge(SpareLogs& spares) {
  const ReadLog old = *this;
  if (number_ != 0) ++doublings_;
  const u32 units = 1U << doublings_;
  if (u32& spare = spares.given_back[doublings_]; spare != 0) {
    number_ = spare;
    spare = std::bit_cast<u32>(*stored().data());
  } else if (units > kUnitsPerBatch / 4) {
    number_ = take_units(units);
  } else {
    if (spares.fresh_units < units) {
      spares.fresh_units = kUnitsPerBatch;
      spares.first_fresh = take_units(kUnitsPerBatch);
    }
    spares.fresh_units -= units;
    number_ = std::exchange(spares.first_fresh, spares.first_fresh + units);
  }
  std::ranges::copy(old.stored(), stored().begin());
  old.give_back(spares);
}

void ReadLog::give_back(SpareLogs& spares) const {
  if (number_ == 0) return;
  *stored().data() = std::bit_cast<Run>(std::exchange(spares.given_back[doublings_], number_));
}

void ReadLog::clear(SpareLogs& spares) {
  give_back(spares);
  recent_ = {};
  number_ = length_ = doublings_ = 0;
}

}  // namespace viewsan::rt
