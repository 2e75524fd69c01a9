// A granule has one read cell, and may have many readers. A thread that keeps reading a line beside
// others opens a sheet for it: memory of its own that takes its records, so that it writes nothing
// shared. The line lists its sheets, and whoever writes to a granule first closes it in all of
// them.
#pragma once

#include <array>

#include "base/lock.hpp"
#include "races/spill.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

// The records that an access does away with, so that they need not be moved to the spill for it.
struct Obsolete {
  Range piece;
  const ThreadViews* seen_by = nullptr;  // Without it, those of any time.

  bool includes(Time time) const { return seen_by == nullptr || seen_by->has_seen(time); }
};

// For each byte of a line, the thread's latest read: four bits that choose one from a short list.
class alignas(64) SheetRecords {
 public:
  const Thread* owner = nullptr;
  ThreadId reader = kMainThread;  // The owner's occupant that opened the sheet.

  // The choice that stands for a read now. Zero when the list is full.
  VIEWSAN_INLINE u32 choice_for(Cell read, Address address, Size size) {
    const auto place = static_cast<u16>((size * kLineSize) + (address % kLineSize));
    u8& hint = hints_[read.site() % hints_.size()];
    if (reads_[hint] == read) {
      only_for_[hint] = kNowhere;
    } else if (only_for_[hint] == place) {
      reads_[hint] = read;  // All that made this choice is being read again.
    } else {
      hint = find_or_add(read, place);
    }
    return hint;
  }
  VIEWSAN_INLINE void enter(Size granule, Bytes bytes, u32 choice) {
    const u32 mask = kChoiceMasks[bytes];
    choices_[granule] = (choices_[granule] & ~mask) | (choice * kEachByte & mask);
  }

  void prefetch(Size granule) const {
    __builtin_prefetch(this);
    __builtin_prefetch(reads_.data());
    __builtin_prefetch(&choices_[granule], 1);
  }

  void forget(Granules granules) {
    if (granules == kAllGranules) return choices_.fill(0);
    for (; granules != 0; granules &= granules - 1) choices_[std::countr_zero(granules)] = 0;
  }
  void move_to(Spill& spill, Granules granules, const Obsolete& obsolete);

 private:
  static constexpr u16 kNowhere = 0;
  static constexpr u32 kEachByte = 0x11111111;
  static constexpr auto kChoiceMasks = [] {
    std::array<u32, 256> masks{};
    for (u32 i = 0; i < 256 * 8; ++i) masks[i / 8] |= (i / 8 >> i % 8 & 1) * 0xF << i % 8 * 4;
    return masks;
  }();

  [[clang::preserve_most]] u32 find_or_add(Cell read, u16 place);

  u8 latest_ = 0;
  std::array<u8, 8> hints_{};       // By site, the choice that was last used.
  u16 taken_ = 0;                   // At least the choices in use, a bit each.
  u16 of_latest_ = 0;               // Those with the time of the latest.
  std::array<u16, 16> only_for_{};  // The one piece that a choice was made for, if it was only one.
  std::array<Cell, 16> reads_{};    // The first is none.
  std::array<u32, kGranulesPerLine> choices_{};
};

// Only the owner opens a granule or enters a read. All that others change, they change while they
// hold both the line's lock and the sheet's.
struct alignas(64) Sheet {
  u64 key;  // Holds the time at which all but the `unread` bytes were read.
  std::array<Bytes, kGranulesPerLine> unread;
  Address line;  // Its number, or zero while no line lists the sheet.
  SheetRecords* records;
  Granules open;  // The reader has seen every write to these.
  Lock lock;
  u8 asked;  // How often in a row the line `asker` has wanted this sheet.
  u16 asker;

  VIEWSAN_INLINE static bool are_in_use() { return __viewsan_thread.sheets != nullptr; }

  // The running thread's. Requires that it has sheets.
  VIEWSAN_INLINE static Sheet& for_line(Address address) {
    return *pointer_to<Sheet>(address_of(__viewsan_thread.sheets) +
                              contract::sheet_offset(address));
  }

  // The running thread's sheet for the line, if it seems to have one.
  VIEWSAN_INLINE static Sheet* at(Address address) {
    if (!are_in_use()) return nullptr;
    Sheet& sheet = for_line(address);
    return sheet.line == address / kLineSize ? &sheet : nullptr;
  }

  // Likewise, if it seems to be open for the granules.
  VIEWSAN_INLINE static Sheet* open_at(Address address, Granules granules) {
    Sheet* sheet = at(address);
    return sheet != nullptr && (granules & ~sheet->open) == 0 ? sheet : nullptr;
  }

  // Whether the running thread has read the bytes since its last release.
  VIEWSAN_INLINE static bool holds(Address address, Bytes wanted) {
    return are_in_use() && for_line(address).holds_now(address, wanted);
  }
  VIEWSAN_INLINE bool holds_now(Address address, Bytes wanted) const {
    return key == contract::sheet_key(__viewsan_thread.tag, address) &&
           (wanted & unread[granule_in_line(address)]) == 0;
  }
  bool is_open_at(Address address) const { return (open >> granule_in_line(address) & 1) != 0; }

  // Enters a read within the line that needs no check, or returns false.
  VIEWSAN_INLINE bool enter(const Thread& thread, Range piece, Granules granules, Cell stamp) {
    // Whoever else holds the lock is closing something, so the line is the place to wait.
    const std::unique_lock guard(lock, std::try_to_lock);
    if (!guard || (granules & ~open) != 0) return false;
    const u32 choice = prepare(thread, piece.begin, piece.size(), stamp);
    return choice != 0 && all_granules(piece, [&](Address address, Bytes bytes) {
             mark_read(granule_in_line(address), bytes, choice);
             return true;
           });
  }

  // Likewise within a granule.
  VIEWSAN_INLINE bool enter_word(const Thread& thread, Address address, Size size, Cell stamp) {
    const unsigned granule = granule_in_line(address);
    records->prefetch(granule);
    const std::unique_lock guard(lock, std::try_to_lock);
    if (!guard || !is_open_at(address)) return false;
    const u32 choice = prepare(thread, address, size, stamp);
    if (choice != 0) mark_read(granule, bytes_of(address, size), choice);
    return choice != 0;
  }

  // Moves the granules' records to the spill. Returns the granules that stay open.
  Granules close(Granules granules, Spill& spill, const Obsolete& obsolete);

 private:
  // Returns the read's choice, or zero. The key then has its time.
  VIEWSAN_INLINE u32 prepare(const Thread& thread, Address address, Size size, Cell stamp) {
    if (records->reader != thread.id) return 0;
    const u32 choice = records->choice_for(stamp, address, size);
    const u64 now = contract::sheet_key(stamp.bits() | contract::kSiteMask, address);
    if (choice != 0 && key != now) {
      key = now;
      unread.fill(kAllBytes);
    }
    return choice;
  }

  VIEWSAN_INLINE void mark_read(unsigned granule, Bytes bytes, u32 choice) {
    records->enter(granule, bytes & unread[granule], choice);
    unread[granule] &= ~bytes;
  }
};

static_assert(sizeof(Sheet) == contract::kSheetSize);
static_assert(offsetof(Sheet, unread) == contract::kSheetBytesOffset);
static_assert(kLineSize == 1U << contract::kLineShift);

// Says that the thread's read of `piece` met other readers. No line may be locked.
void ask_for_sheet(Thread& thread, Range piece);
// Opens a sheet at once if others have theirs open for the piece, and this one has no other use.
void follow_other_sheets(Thread& thread, Range piece);

}  // namespace viewsan::rt
