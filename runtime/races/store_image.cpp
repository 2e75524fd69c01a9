#include "races/store_image.hpp"

#include "races/shadow.hpp"

namespace viewsan::rt {
namespace {

// Calls `look` with the atomic's object, or with a blank one if it has none.
template <class Look>
void look_at(Range atomic, Look look) {
  LockedLine line(atomic.begin);
  if (line.extras_if_any() != nullptr) {
    for (const SyncEntry entry : line.extras().syncs()) {
      if (entry.kind != SyncKind::atomic || !entry.is_at(atomic)) continue;
      LockedSync sync(entry.object());
      sync.keep_version();
      return look(*sync);
    }
  }
  look(SyncObject{});
}

}  // namespace

u64 latest_store_identity(Range atomic) {
  u64 identity = 0;
  look_at(atomic, [&](const SyncObject& sync) { identity = sync.last_store; });
  return identity;
}

void read_store_image(Range atomic, StoreImage& image) {
  look_at(atomic, [&](const SyncObject& sync) {
    image.identity = sync.last_store;
    image.stored = sync.stored;
  });
}

void write_store_image(Range atomic, const StoreImage& image) {
  LockedLine line(atomic.begin);
  if (!line.use()) return;
  const LockedSync sync(line.extras().sync_at(atomic, SyncKind::atomic));
  sync->stored = image.stored;
  sync->last_store = image.identity;
}

}  // namespace viewsan::rt
