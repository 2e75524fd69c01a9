// A thread that has checked an atomic access against a location's plain history need not do so
// again until that history changes. It keeps a permit, which leads straight to the sync object.
// Whatever could make the check come out otherwise revokes the object's permits.
#pragma once

#include "races/sync_object.hpp"

namespace viewsan::rt {

// What was checked. Each includes those before it.
enum class Right : u8 { find, read, write };

struct Permit {
  // The holder of a permit that only remembers its key.
  static constexpr ThreadId kNobody = ~ThreadId{0};

  u64 key;
  SyncObject* sync;
  ThreadId thread;
  u32 standing;
  // The thread's latest load. While its time and the object's word stay the same, the same load has
  // nothing to learn or record, so a spinning thread takes no lock.
  Time loaded_at;
  u32 loaded_word;
  u8 loaded_order;
  Right right;

  static u64 key_of(Range range, SyncKind kind) {
    return range.begin << 12 | range.size() << 2 | static_cast<u64>(kind);
  }

  // The one place where the thread can keep a permit for the address.
  VIEWSAN_INLINE static Permit& place_of(Thread& thread, Address address) {
    constexpr u32 kPlaces = 1021;  // A prime, so that the locks of an array spread evenly.
    if (thread.permits == nullptr) [[unlikely]] {
      thread.permits = reserve_array<Permit>(kPlaces, "a thread's permits");
    }
    return thread.permits[static_cast<u32>(address / 4) % kPlaces];
  }

  // It may have been revoked all the same, which shows under the object's lock.
  bool allows(const Thread& holder, u64 wanted_key, Right wanted) const {
    return key == wanted_key && thread == holder.id && right >= wanted;
  }
  bool is_in_force(const LockedSync& locked) const { return standing == locked->standing; }

  // While the object's line is locked.
  void grant(const Thread& holder, u64 new_key, SyncObject& object, Right new_right) {
    *this = {new_key, &object, holder.id, object.standing, {}, 0, 0, new_right};
  }
};

}  // namespace viewsan::rt
