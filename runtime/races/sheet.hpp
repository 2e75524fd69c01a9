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
class SheetRecords {
 public:
  const Thread* owner = nullptr;
  ThreadId reader = kMainThread;  // The owner's occupant that opened the sheet.

  // The choice that stands for a read now. Zero when the list is full.
  VIEWSAN_INLINE u32 choice_for(Time now, Site site) {
    const u64 read = now.bits() << kSiteBits | site;
    if (reads_[latest_] == read) return latest_;
    return latest_ = find_or_add(read);
  }
  VIEWSAN_INLINE void enter(Size granule, Bytes bytes, u32 choice) {
    const u32 mask = kChoiceMasks[bytes];
    choices_[granule] = (choices_[granule] & ~mask) | (choice * kEachByte & mask);
  }

  void forget(Granules granules) {
    for (; granules != 0; granules &= granules - 1) choices_[std::countr_zero(granules)] = 0;
  }
  void move_to(Spill& spill, Granules granules, const Obsolete& obsolete);

 private:
  static constexpr unsigned kSiteBits = 26;
  static constexpr u32 kEachByte = 0x11111111;
  static constexpr auto kChoiceMasks = [] {
    std::array<u32, 256> masks{};
    for (u32 i = 0; i < 256 * 8; ++i) masks[i / 8] |= (i / 8 >> i % 8 & 1) * 0xF << i % 8 * 4;
    return masks;
  }();

  Time time_of(u32 choice) const { return Time::from_bits(reads_[choice] >> kSiteBits); }
  u32 find_or_add(u64 read);

  u8 latest_ = 0;
  u16 taken_ = 0;                // At least the choices in use, a bit each.
  u16 of_latest_ = 0;            // Those with the time of the latest.
  std::array<u64, 16> reads_{};  // The first is none.
  std::array<u32, kGranulesPerLine> choices_{};
};

// Only the owner opens a granule or enters a read. All that others change, they change while they
// hold both the line's lock and the sheet's.
struct alignas(64) Sheet {
  static constexpr Size kPerThread = 16384;

  Address line;  // Its number, or zero while no line lists the sheet.
  u64 tag;       // When the reads in `bytes` were made.
  std::array<Bytes, kGranulesPerLine> bytes;
  SheetRecords* records;
  Granules open;  // The reader has seen every write to these.
  Lock lock;
  u8 asked;  // How often in a row the line `asker` has wanted this sheet.
  u16 asker;

  // Requires that the thread has sheets.
  static Sheet& for_line(const Thread& thread, Address address) {
    return thread.sheets[address / kLineSize % kPerThread];
  }

  // Whether the running thread has read the bytes since its last release.
  VIEWSAN_INLINE static bool holds(const Thread& thread, Address address, Bytes wanted) {
    if (thread.sheets == nullptr) return false;
    const Sheet& sheet = for_line(thread, address);
    return sheet.line == address / kLineSize && sheet.tag == __viewsan_thread.tag &&
           (wanted & ~sheet.bytes[address % kLineSize / kGranuleSize]) == 0;
  }

  // The thread's sheet for a range within a line, if it seems to be open there.
  VIEWSAN_INLINE static Sheet* open_at(const Thread& thread, Address address, Granules granules) {
    if (thread.sheets == nullptr) return nullptr;
    Sheet& sheet = for_line(thread, address);
    return sheet.line == address / kLineSize && (granules & ~sheet.open) == 0 ? &sheet : nullptr;
  }

  // Enters a read within the line that needs no check, or returns false.
  VIEWSAN_INLINE bool enter(const Thread& thread, Range piece, Granules granules, Site site) {
    const std::lock_guard guard(lock);
    if ((granules & ~open) != 0 || records->reader != thread.id) return false;
    const u32 choice = records->choice_for(thread.views.now(), site);
    if (choice == 0) return false;
    if (tag != __viewsan_thread.tag) {
      tag = __viewsan_thread.tag;
      bytes = {};
    }
    return all_granules(piece, [&](Address address, Bytes wanted) {
      const unsigned granule = granule_in_line(address);
      records->enter(granule, wanted & ~bytes[granule], choice);
      bytes[granule] |= wanted;
      return true;
    });
  }

  // Moves the granules' records to the spill. Returns the granules that stay open.
  Granules close(Granules granules, Spill& spill, const Obsolete& obsolete);
};

static_assert(sizeof(Sheet) == 64);

// Says that the thread's read of `piece` met other readers. No line may be locked.
void ask_for_sheet(Thread& thread, Range piece);

}  // namespace viewsan::rt
