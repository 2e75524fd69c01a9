#include "races/sync.hpp"

namespace viewsan::rt {

Faults use_primitive_in_full(Thread& thread, Address address, Time time, Site site,
                             void (*run)(void* action, SyncObject&), void* action) {
  Faults faults;
  const Range byte{address, address + 1};
  Permit& permit = Permit::place_of(thread, address);
  permit.vacate();
  LockedLine line(address);
  SyncObject* object = nullptr;
  if (line.use() && (line->freed & granules_of(byte)) == 0) {
    object = &line.extras().sync_at(byte, SyncKind::primitive);
    const LockedSync sync(*object);
    run(action, *sync);
    sync->note(thread.views, time, site, false);
  }
  Check<AccessKind::atomic_read>(thread.views, time, site, faults, true).enter_word(line, byte);
  if (object != nullptr && !faults) {
    permit.grant(thread, Permit::key_of(byte, SyncKind::primitive), *object, Right::read);
  }
  return faults;
}

}  // namespace viewsan::rt
