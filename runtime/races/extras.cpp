#include "races/extras.hpp"

#include "races/permit.hpp"

namespace viewsan::rt {

// The object must be locked.
void Extras::revoke(SyncEntry entry, SyncObject& sync, const Obsolete& obsolete) {
  sync.lose_standing();
  if (entry.kind == SyncKind::atomic) Permit::recall_all(sync);
  const Address begin = obsolete.piece.begin % kLineSize;
  const Range covered{begin, begin + obsolete.piece.size()};
  for (const AtomicRecord record : sync.records) {
    if ((covered & entry.piece()) == entry.piece() && obsolete.includes(record.time())) continue;
    for_each_patch(entry.piece(), [&](Patch patch) {
      spill.add({record.time(), static_cast<Site>(record.site), patch.bytes, record.kind()},
                patch.granules);
    });
  }
  sync.records.clear();
}

// Of the objects that overlap `piece`, ends those for which `ends(entry, locked)`.
template <class Predicate>
void Extras::end_syncs_if(Range piece, const Obsolete& obsolete, Predicate ends) {
  const auto end = [&](SyncEntry entry) {
    const LockedSync sync(entry.object());
    if (!ends(entry, *sync)) return false;
    revoke(entry, *sync, obsolete);
    sync->last_store = 0;
    sync->state = nullptr;
    sync->records = {};
    sync->stored = {};
    return true;
  };
  sync_granules_ = 0;
  syncs_.erase_if([&](SyncEntry entry) {
    const bool is_gone = entry.overlaps(piece) && end(entry);
    if (is_gone) SyncPool::give_back(entry.number);
    if (!is_gone) sync_granules_ |= granules_of(entry.piece());
    return is_gone;
  });
}

SyncObject& Extras::sync_at(Range piece, SyncKind kind) {
  for (const SyncEntry entry : syncs_) {
    if (entry.is_at(piece) && entry.kind == kind) return entry.object();
  }
  // Atomics that overlap pass views to each other, so none of them can be used alone.
  if (kind == SyncKind::atomic && (sync_granules_ & granules_of(piece)) != 0) {
    end_syncs_if(piece, {}, [&](SyncEntry entry, SyncObject& other) {
      if (entry.kind != SyncKind::atomic) return false;
      other.lose_standing();
      return other.is_blank();
    });
  }
  const SyncEntry entry{SyncPool::take(), static_cast<u8>(piece.begin % kLineSize), kind,
                        static_cast<u16>(piece.size())};
  // Once it has been used, a thread with a revoked permit may lock it at any time.
  if (entry.object().standing == 0)
    new (&entry.object()) SyncObject{.word = 0, .standing = 1, .last_store = 0};
  syncs_.push_back(entry);
  sync_granules_ |= granules_of(piece);
  return entry.object();
}

void Extras::end_syncs(Range piece, SyncKind kind) {
  end_syncs_if(piece, {}, [&](SyncEntry entry, SyncObject&) { return entry.kind == kind; });
}

// The records go to the spill even so, since the write's history has to know of them.
void Extras::overwrite_syncs(Range piece) {
  end_syncs_if(piece, {},
               [](SyncEntry entry, SyncObject&) { return entry.kind != SyncKind::annotation; });
}

// Calls on a primitive only read, so a plain read has nothing to do with them.
void Extras::revoke_syncs(Range piece, bool primitives_too) {
  for (const SyncEntry entry : syncs_) {
    if (!entry.overlaps(piece) || (entry.kind != SyncKind::atomic && !primitives_too)) continue;
    revoke(entry, *LockedSync(entry.object()), {});
  }
}

void Extras::make_way_for_end(const Obsolete& obsolete) {
  const Granules granules = granules_of(obsolete.piece);
  readers.close(obsolete.piece.begin, granules, spill, obsolete);
  if ((sync_granules_ & granules) == 0) return;
  end_syncs_if(obsolete.piece, obsolete, [](SyncEntry, SyncObject&) { return true; });
}

void Extras::gather(Range piece) {
  readers.close(piece.begin, granules_of(piece), spill, {});
  revoke_syncs(piece, true);
}

}  // namespace viewsan::rt
