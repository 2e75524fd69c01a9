// What only some lines need: spilled records, and the views stored at their atomics and locks.
// Keeping those with the memory means that they end with it, so a reused address inherits nothing.
#pragma once

#include <memory>

#include "model/view.hpp"
#include "races/spill.hpp"

namespace viewsan::rt {

enum class SyncKind : u8 {
  atomic,      // Ends at a plain write to it.
  primitive,   // A lock, semaphore or barrier. Likewise: that is what a constructor does.
  annotation,  // Often placed on ordinary data, so it lasts as long as the memory.
};

// What one kind of primitive keeps beside its stored view.
struct SyncState {
  SyncState() = default;
  SyncState(const SyncState&) = delete;
  virtual ~SyncState() = default;
  virtual const void* type() const = 0;
};

struct SyncObject {
  u8 offset;
  SyncKind kind;
  u16 size;
  u64 last_store = 0;  // An `AtomicDetail`.
  StoredView stored{};
  std::unique_ptr<SyncState> state{};

  bool overlaps(Range piece) const {
    const Size begin = piece.begin % kLineSize;
    return offset < begin + piece.size() && begin < Size{offset} + size;
  }
};

struct Extras {
  Spill spill;
  std::vector<SyncObject> syncs;
  Granules sync_granules = 0;  // At least those that `syncs` occupy.

  SyncObject& sync_at(Range piece, SyncKind kind) {
    const u8 offset = piece.begin % kLineSize;
    for (SyncObject& sync : syncs) {
      if (sync.offset == offset && sync.kind == kind && sync.size == piece.size()) return sync;
    }
    return add_sync(piece, kind);
  }

  [[gnu::noinline]] SyncObject& add_sync(Range piece, SyncKind kind) {
    const u8 offset = piece.begin % kLineSize;
    sync_granules |= granules_of(piece);
    return syncs.emplace_back(SyncObject{offset, kind, static_cast<u16>(piece.size())});
  }

  [[gnu::noinline]] void end_syncs(Range piece, bool annotations_too) {
    std::erase_if(syncs, [&](const SyncObject& sync) {
      return sync.overlaps(piece) && (annotations_too || sync.kind != SyncKind::annotation);
    });
    if (syncs.empty()) sync_granules = 0;
  }

  bool empty() const { return spill.granules() == 0 && syncs.empty(); }
};

}  // namespace viewsan::rt
