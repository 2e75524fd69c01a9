// The reads that one thread has made of one line, oldest first, at four bytes each. A byte's record
// is the last entry that covers it, so adding one looks at no other. The others are weeded out when
// the log is full.
#pragma once

#include <array>
#include <span>

#include "races/cell.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

// A bit for each byte of a line.
inline constexpr Size kBytesPerBitWord = 64;
using LineBits = std::array<u64, kLineSize / kBytesPerBitWord>;

// Bytes in a row that one site read, all in one word of `LineBits`. With `kNoSite`, it only hides
// the older ones, and must be whole granules: one byte at the line's start would be all zeroes.
class Run {
 public:
  Run() = default;
  Run(Site site, Size offset, Size size)
      : bits_(site << kSiteShift | (offset + size - 1) << kLastShift | (size - 1)) {}

  explicit operator bool() const { return bits_ != 0; }
  bool operator==(const Run&) const = default;
  Site site() const { return bits_ >> kSiteShift; }
  Size word() const { return last() / kBytesPerBitWord; }
  u64 bits_in_word() const {
    return ~u64{0} << (~bits_ % kBytesPerBitWord) >> (~last() % kBytesPerBitWord);
  }

  // Takes in a read that goes on where this one ends, or returns false.
  VIEWSAN_INLINE bool extend(Site site, Size offset, Size size) {
    if ((bits_ >> kLastShift) + 1 != (site * kLineSize | offset) ||
        offset % kBytesPerBitWord == 0) {
      return false;
    }
    bits_ += size << kLastShift | size;
    return true;
  }

  // In a log, the runs of an earlier time are followed by two that hold that time.
  static std::array<Run, 2> marks_of(Time time) {
    return {Run(time.bits()), Run(kCellSiteCount << kSiteShift | time.bits() >> 32)};
  }
  bool is_last_mark() const { return site() == kCellSiteCount; }
  static Time time_in(const Run* marks) {
    return Time::from_bits(u64{marks[1].bits_ % (1U << kSiteShift)} << 32 | marks[0].bits_);
  }

 private:
  static constexpr unsigned kLastShift = 6;
  static constexpr unsigned kSiteShift = kLastShift + contract::kLineShift;

  explicit Run(u32 bits) : bits_(bits) {}
  u32 last() const { return (bits_ >> kLastShift) % kLineSize; }

  u32 bits_ = 0;
};

// It starts out as zeroes. The last few runs lie in the log itself, and the rest in memory that
// comes from, and goes back to, the spares of its thread.
class ReadLog {
 public:
  static void init();

  // The read has the present time.
  VIEWSAN_INLINE void add(SpareLogs& spares, Site site, Size offset, Size size) {
    if (recent_[0].extend(site, offset, size)) return;
    if (recent_[2]) store_recent(spares);
    recent_ = {Run(site, offset, size), recent_[0], recent_[1]};
  }

  // Gives the reads of the present time their time, and begins another.
  VIEWSAN_INLINE void end_time(SpareLogs& spares, Time time) {
    if (!repeats_last_time()) {
      if (!recent_[0]) return;
      store_recent(spares);
      length_ += kMarks;
    }
    std::ranges::copy(Run::marks_of(time), stored().end() - kMarks);
    recent_ = {};
  }

  // Calls `visit(time, run, bits)` for each run that is the record of some `bits` of its word,
  // leaving out those that are `hidden` from the start.
  template <class Visit>
  void for_each_record(Time present, LineBits hidden, Visit visit) const {
    const auto meet = [&](Time time, Run run) {
      const u64 bits = run.bits_in_word() & ~hidden[run.word()];
      hidden[run.word()] |= bits;
      if (bits != 0) visit(time, run, bits);
    };
    for (const Run run : recent_) {
      if (run) meet(present, run);
    }
    Time time = present;
    for (const Run* next = stored().data() + length_; next != stored().data();) {
      if ((--next)->is_last_mark()) {
        time = Run::time_in(--next);
      } else {
        meet(time, *next);
      }
    }
  }

  void clear(SpareLogs& spares);

 private:
  static constexpr Size kMarks = 2;
  static constexpr Size kUnit = 16;

  std::span<Run> stored() const { return {runs_ + (Size{number_} * kUnit), length_}; }
  Size capacity() const { return number_ == 0 ? 0 : kUnit << doublings_; }

  // A thread that synchronises often reads the same few things each time. Whether the stored runs
  // end in just those of the present time, and then the marks of an earlier one.
  VIEWSAN_INLINE bool repeats_last_time() const {
    if (length_ == 0 || !recent_[0]) return false;
    const Run* next = &stored().back();
    if (!(next--)->is_last_mark()) return false;
    for (const Run run : recent_) {
      if (run && (next == stored().data() || *--next != run)) return false;
    }
    return next == stored().data() || next[-1].is_last_mark();
  }

  // Leaves room for marks.
  [[clang::preserve_most]] void store_recent(SpareLogs& spares);
  void weed();
  void enlarge(SpareLogs& spares);
  void give_back(SpareLogs& spares) const;

  static inline constinit Run* runs_ = nullptr;

  std::array<Run, 3> recent_;  // Newest first.
  u32 number_ = 0;             // Of the first stored run, in units.
  u16 length_ = 0;
  u8 doublings_ = 0;
};

}  // namespace viewsan::rt
