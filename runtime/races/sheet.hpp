// A granule has one read cell, and may have many readers. A thread that keeps reading a line beside
// others opens a sheet for it: memory of its own that takes its records, so that it writes nothing
// shared. The line lists its readers, and whoever writes to a granule first closes it in all their
// sheets.
//
// A sheet is one cache line. It tells which bytes its thread has read at one time, and has a log of
// the records.
#pragma once

#include <array>
#include <mutex>
#include <optional>

#include "base/kernel.hpp"
#include "races/read_log.hpp"
#include "races/spill.hpp"

namespace viewsan::rt {

// The records that an access does away with, so that they need not be moved to the spill for it.
struct Obsolete {
  Range piece;
  const ThreadViews* seen_by = nullptr;  // Without it, those of any time.

  bool includes(Time time) const { return seen_by == nullptr || seen_by->has_seen(time); }
};

// It starts out as zeroes, and changes only under its thread's `sheet_lock`. Granules are opened
// and closed under the line's lock as well.
class alignas(64) Sheet {
 public:
  VIEWSAN_INLINE static bool are_in_use() { return __viewsan_thread.sheets != nullptr; }

  // The one place that a thread with sheets has for the line.
  VIEWSAN_INLINE static Sheet& for_line(Address address, void* sheets = __viewsan_thread.sheets) {
    return *pointer_to<Sheet>(address_of(sheets) + contract::sheet_offset(address));
  }

  // The running thread's sheet for the line, if it seems to have one.
  VIEWSAN_INLINE static Sheet* at(Address address) {
    return are_in_use() && for_line(address).is_for(address) ? &for_line(address) : nullptr;
  }

  // Likewise, if it seems to be open for the granules.
  VIEWSAN_INLINE static Sheet* open_at(Address address, Granules granules) {
    Sheet* sheet = at(address);
    return sheet != nullptr && sheet->is_open_for(granules) ? sheet : nullptr;
  }

  // Whether the running thread has read the bytes of a granule since its last release.
  VIEWSAN_INLINE static bool holds(Address address, Bytes wanted) {
    return are_in_use() && for_line(address).is_current(address) &&
           for_line(address).has_read(address, wanted);
  }
  // Likewise for a piece of a line.
  VIEWSAN_INLINE static bool holds(Range piece) {
    if (!are_in_use() || !for_line(piece.begin).is_current(piece.begin)) return false;
    u64 missing = 0;
    for_each_part(piece, [&](Size offset, Size size) {
      missing |= for_line(piece.begin).unread_[offset / kBytesPerBitWord] & bits_of(offset, size);
    });
    return missing == 0;
  }

  // Whether it is for this line and has the running thread's time.
  VIEWSAN_INLINE bool is_current(Address address) const {
    return key_ == contract::sheet_key(__viewsan_thread.tag, address);
  }
  VIEWSAN_INLINE bool is_for(Address address) const {
    return ((key_ ^ key_of({}, address)) & ~contract::kTimeMask) == 0;
  }
  VIEWSAN_INLINE bool has_read(Address address, Bytes bytes) const {
    return (bytes_in(unread_)[granule_in_line(address)] & bytes) == 0;
  }
  bool is_open_for(Granules granules) const { return (granules & ~open_) == 0; }

  // The line that it is open for, given any address that has its place. Without that line's lock,
  // it may be closed at any time.
  std::optional<Address> line(Address alias) const {
    const u64 key = __atomic_load_n(&key_, __ATOMIC_ACQUIRE);
    if (key == 0) return std::nullopt;
    return ((key ^ contract::kSiteMask) & ~contract::kTimeMask) << contract::kSheetKeyShift |
           round_down(alias, kLineSize) % (Address{1} << contract::kSheetKeyShift);
  }

  // Enters a read within the line, which then needs no check, or returns false.
  template <bool IsWord = false>
  VIEWSAN_INLINE bool enter(Thread& thread, Range piece, Granules granules, Cell stamp) {
    // A visitor is closing something, so the line is the place to wait.
    const std::unique_lock guard(thread.sheet_lock, std::try_to_lock);
    if (!guard || !is_open_for(granules)) return false;
    if (!Cell(key_).has_time_of(stamp) && !catch_up(thread, piece.begin)) return false;
    const auto add = [&](Size offset, Size size) {
      log_.add(thread.spare_logs, stamp.site(), offset, size);
      unread_[offset / kBytesPerBitWord] &= ~bits_of(offset, size);
    };
    IsWord ? add(piece.begin % kLineSize, piece.size()) : for_each_part(piece, add);
    return true;
  }

  // Whether its thread may go on with it. The records may be those of a thread that has ended.
  bool can_be_continued_by(const ThreadViews& views) const {
    return views.is_own(time()) || views.has_seen(time());
  }

  // For its own thread, which has seen every write to the granules. It must be closed, or be for
  // this line and able to be continued.
  void open(Thread& thread, Address address, Granules granules);
  // Moves the granules' records to the spill. Returns the granules that stay open.
  Granules close(Thread& reader, Granules granules, Spill& spill, const Obsolete& obsolete);

  // Counts the times that its thread has wanted it, and tells when they have reached `enough`.
  bool ask(unsigned enough) {
    asks_ = asks_ + 1U < enough ? asks_ + 1 : 0;
    return asks_ == 0;
  }
  // For its thread, before it first looks at the sheet.
  void touch() { touch_for_writing(asks_); }

 private:
  static u64 key_of(Time time, Address address) {
    return contract::sheet_key(time.bits() << contract::kTimeShift | contract::kSiteMask, address);
  }
  Time time() const { return Cell(key_).time(); }
  static const Bytes* bytes_in(const LineBits& bits) {
    return reinterpret_cast<const Bytes*>(bits.data());
  }
  static u64 bits_of(Size offset, Size size) {
    return ~u64{0} >> (kBytesPerBitWord - size) << offset % kBytesPerBitWord;
  }

  // Calls `visit(offset, size)` for the parts of a piece that have their bits in one word.
  template <class Visit>
  VIEWSAN_INLINE static void for_each_part(Range piece, Visit visit) {
    Size offset = piece.begin % kLineSize;
    for (Size left = piece.size();;) {
      const bool is_last = (offset % kBytesPerBitWord) + left <= kBytesPerBitWord;
      const Size size = is_last ? left : kBytesPerBitWord - (offset % kBytesPerBitWord);
      [[clang::always_inline]] visit(offset, size);
      if (is_last) return;
      offset += size;
      left -= size;
    }
  }

  // Moves on to the thread's present time, if the thread can continue it.
  [[clang::preserve_most]] bool catch_up(Thread& thread, Address address);
  void start_time(Thread& thread, Address address);
  void move_to_spill(Thread& reader, Granules granules, Spill& spill,
                     const Obsolete& obsolete) const;
  Granules close_locked(Thread& reader, Granules granules, Spill& spill, const Obsolete& obsolete);

  u64 key_;  // Holds the time at which all but the unread bytes were read.
  LineBits unread_;
  Granules open_;
  [[no_unique_address]] ReadLog log_;  // What it has for granules that are not open is void.
  u8 asks_;
};

static_assert(sizeof(Sheet) == contract::kSheetSize);
static_assert(kLineSize == 1U << contract::kLineShift);

}  // namespace viewsan::rt
