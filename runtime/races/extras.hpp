// What only some lines need: spilled records, sheets, and the sync objects of their atomics and
// locks. Keeping those with the memory means that they end with it, so a reused address inherits
// nothing. Sheets and sync objects give their records to the spill before a check could need them.
#pragma once

#include "races/readers.hpp"
#include "races/sync_object.hpp"

namespace viewsan::rt {

struct SyncEntry {
  u32 number;
  u8 offset;
  SyncKind kind;
  u16 size;

  SyncObject& object() const { return SyncPool::at(number); }
  Range piece() const { return {offset, Address{offset} + size}; }
  bool is_at(Range other) const {
    return offset == other.begin % kLineSize && size == other.size();
  }
  bool overlaps(Range other) const {
    const Size begin = other.begin % kLineSize;
    return offset < begin + other.size() && begin < Size{offset} + size;
  }
};

class alignas(64) Extras {
 public:
  Spill spill;
  [[no_unique_address]] Readers readers;  // Lets the next member use its padding.

  Granules sync_granules() const { return sync_granules_; }
  // At least the granules that have anything here, and none when nothing has.
  Granules granules() const { return spill.granules() | sync_granules_ | readers.granules(); }

  std::span<const SyncEntry> syncs() const { return syncs_; }
  SyncObject& sync_at(Range piece, SyncKind kind);
  void end_syncs(Range piece, SyncKind kind);

  // Brings into the spill all that an access must be checked against. A plain write also ends the
  // atomics and primitives that it overlaps.
  VIEWSAN_INLINE void make_way(Range piece, AccessKind kind, const ThreadViews& views) {
    const Granules granules = granules_of(piece);
    if ((readers.granules() & granules) != 0 && (writes(kind) || Company::is_absent())) {
      readers.close(piece.begin, granules, spill,
                    {kind == AccessKind::write ? piece : Range(), &views});
    }
    if (is_atomic(kind) || (sync_granules_ & granules) == 0) return;
    writes(kind) ? overwrite_syncs(piece) : revoke_syncs(piece, false);
  }
  // Likewise for the end of the memory, which ends annotations too.
  void make_way_for_end(const Obsolete& obsolete);
  // Brings in every record, and ends nothing.
  void gather(Range piece);

 private:
  void overwrite_syncs(Range piece);
  void revoke_syncs(Range piece, bool primitives_too);
  void revoke(SyncEntry entry, SyncObject& sync, const Obsolete& obsolete);
  template <class Predicate>
  void end_syncs_if(Range piece, const Obsolete& obsolete, Predicate ends);

  Granules sync_granules_ = 0;
  SmallVector<SyncEntry, 1> syncs_;
};

static_assert(sizeof(Extras) == 128);

using ExtrasPool = Pool<Extras, &Thread::spare_extras>;

}  // namespace viewsan::rt
