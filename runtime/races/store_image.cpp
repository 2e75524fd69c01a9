#include "races/store_image.hpp"

#include "races/shadow.hpp"

namespace viewsan::rt {
namespace {

const SyncObject* find(LockedLine& line, Range atomic) {
  line.keep_version();
  if (line->extras == nullptr) return nullptr;
  for (const SyncObject& sync : line->extras->syncs) {
    if (sync.kind == SyncKind::atomic && sync.offset == atomic.begin % kLineSize &&
        sync.size == atomic.size()) {
      return &sync;
    }
  }
  return nullptr;
}

}  // namespace

u64 latest_store_identity(Range atomic) {
  LockedLine line(atomic.begin);
  const SyncObject* sync = find(line, atomic);
  return sync == nullptr ? 0 : sync->last_store;
}

void read_store_image(Range atomic, StoreImage& image) {
  LockedLine line(atomic.begin);
  const SyncObject* sync = find(line, atomic);
  image.identity = sync == nullptr ? 0 : sync->last_store;
  if (sync == nullptr) return image.stored.clear();
  image.stored = sync->stored;
}

void write_store_image(Range atomic, const StoreImage& image) {
  LockedLine line(atomic.begin);
  if (!line.use()) return;
  SyncObject& sync = line.extras().sync_at(atomic, SyncKind::atomic);
  sync.stored = image.stored;
  sync.last_store = image.identity;
}

}  // namespace viewsan::rt
