#include "races/sync.hpp"

namespace viewsan::rt {

Faults use_primitive_in_full(Thread& thread, Address address, Time time, Site site,
                             void (*run)(void* action, SyncObject&), void* action) {
  Faults faults;
  const Range byte{address, address + 1};
  Permit& permit = Permit::place_of(thread, address);
  const auto use = [&](SyncObject& sync) {
    run(action, sync);
    sync.note(thread.views, time, site, false);
  };
  if (Clearances::renew(thread, byte, SyncKind::primitive, Right::read) &&
      with_permit(thread, permit, Permit::key_of(byte, SyncKind::primitive), Right::read, use)) {
    return faults;
  }
  permit.vacate();
  LockedLine line(address);
  SyncObject* object = nullptr;
  if (line.use() && (line->freed & granules_of(byte)) == 0) {
    object = &line.extras().sync_at(byte, SyncKind::primitive);
    use(*LockedSync(*object));
  }
  Check<AccessKind::atomic_read>(thread.views, time, site, faults, true).enter_word(line, byte);
  if (object != nullptr && !faults) {
    Clearances::grant(thread, line, byte, SyncKind::primitive, *object, Right::read);
  }
  return faults;
}

}  // namespace viewsan::rt
