#include "races/clearance.hpp"

namespace viewsan::rt {
namespace {

// A time that implies all the plain records that an access with this right conflicts with. A check
// of the piece has just moved its leftovers to the spill.
Time latest_conflicting(const ThreadViews& views, LockedLine& line, Range piece, Right right) {
  Time latest;
  if (right == Right::find) return latest;
  for_each_piece(piece, kGranuleSize, [&](Range part) {
    const Patch patch{granules_of(part), bytes_of(part.begin, part.size())};
    const auto add = [&](Record record) {
      if (record.site == kNoSite || (record.bytes & patch.bytes) == 0) return;
      if (is_atomic(record.kind) || (!writes(record.kind) && right != Right::write)) return;
      latest = views.later_of(latest, record.time);
    };
    const Cells cells = line.is_expanded() ? *cells_at(part.begin) : line->whole;
    add(cells.write.record(AccessKind::write));
    add(cells.real_read().record(AccessKind::read));
    if (!line.has_spill(patch.granules)) return;
    for (const Spill::Entry& entry : line.extras().spill.entries()) {
      if (entry.overlaps(patch)) add(entry.record());
    }
  });
  return latest;
}

}  // namespace

void Clearances::init() { index_ = reserve_array<std::atomic<u32>>(kEntries, "shadow memory"); }

void Clearances::grant(Thread& thread, LockedLine& line, Range piece, SyncKind kind,
                       SyncObject& object, Right right) {
  const u64 key = Permit::key_of(piece, kind);
  Permit::place_of(thread, piece.begin).grant(thread, key, object, right, object.standing);
  if (object.key != key || object.clearance.load().right() < right) {
    const Time after = latest_conflicting(thread.views, line, piece, right);
    if (after == Time::never()) return;
    object.clearance.store({after, right}, std::memory_order_release);
    object.key.store(key, std::memory_order_release);
  }
  entry_for(piece.begin).store(SyncPool::number_of(object), std::memory_order_release);
}

// If the object changes meanwhile, so does its standing, and the permit is not in force.
bool Clearances::renew(Thread& thread, Range piece, SyncKind kind, Right right) {
  if ((line_at(piece.begin).crowded >> granule_in_line(piece.begin) & 1) == 0) return false;
  const u32 number = entry_for(piece.begin).load(std::memory_order_acquire);
  if (number == 0) return false;
  SyncObject& object = SyncPool::at(number);
  __builtin_prefetch(&object, 1);
  __builtin_prefetch(&object.stored);
  const u32 standing = object.standing.load(std::memory_order_acquire);
  const u64 key = Permit::key_of(piece, kind);
  if (object.key.load(std::memory_order_acquire) != key) return false;
  const Clearance clearance = object.clearance.load(std::memory_order_acquire);
  if (clearance.right() < right || !thread.views.has_seen_as_usual(clearance.after())) return false;
  Permit& permit = Permit::place_of(thread, piece.begin);
  permit.vacate();
  permit.grant(thread, key, object, clearance.right(), standing);
  return true;
}

}  // namespace viewsan::rt
