// A thread that has checked an atomic access against a location's plain history need not do so
// again until that history changes. It keeps a permit, which leads straight to the sync object.
// Whatever could make the check come out otherwise revokes the object's permits.
//
// The permit of a thread that keeps loading is also listed by the object, and holds the record of
// the latest load. So threads that load what they have seen write nothing that they share.
#pragma once

#include "races/sync_object.hpp"

namespace viewsan::rt {

struct alignas(64) Permit {
  // The holder of a permit that only remembers its key.
  static constexpr ThreadId kNobody = ~ThreadId{0};
  static constexpr u8 kAnyOrder = 0xFF;

  u64 key;
  SyncObject* sync;
  ThreadId thread;
  u32 standing;
  // While the object's word stays `known_word`, a load of this order has nothing to learn.
  Time known_at;
  u32 known_word;
  u8 known_order;
  Right right;
  u8 loads;
  std::atomic<u32> listed_as;  // Counts from one. It changes only while the object is locked.
  std::atomic<AtomicRecord> last_load;

  static u64 key_of(Range range, SyncKind kind) {
    return range.begin << 12 | range.size() << 2 | static_cast<u64>(kind);
  }

  // The one place where the thread can keep a permit for the address.
  static Permit& place_of(Thread& thread, Address address);

  // It may have been revoked all the same, which shows under the object's lock.
  bool allows(const Thread& holder, u64 wanted_key, Right wanted) const {
    return key == wanted_key && thread == holder.id && right >= wanted;
  }
  bool is_in_force(const LockedSync& locked) const { return standing == locked->standing; }
  bool is_listed() const { return listed_as.load(std::memory_order_acquire) != 0; }

  // Gives the record back to the object, as must happen before the place is used anew. No object
  // may be locked.
  void vacate() {
    if (is_listed()) hand_in();
  }

  void grant(const Thread& holder, u64 new_key, SyncObject& object, Right new_right,
             u32 new_standing) {
    key = new_key;
    sync = &object;
    thread = holder.id;
    standing = new_standing;
    known_at = {};
    right = new_right;
    loads = 0;
  }

  // Records a load, while the object is locked.
  VIEWSAN_INLINE void note_load(const ThreadViews& views, Time time, Site site) {
    constexpr u8 kLoadsToList = 4;
    if (is_listed() && views.is_own(last_load.load(std::memory_order_relaxed).time())) {
      last_load.store({false, site, time.bits()}, std::memory_order_relaxed);
    } else if (is_listed() || ++loads == kLoadsToList || !sync->records.is_in_place()) {
      list({false, site, time.bits()});
    } else {
      sync->note(views, time, site, false);
    }
  }

  // Takes the records of all the permits that a locked atomic lists, and lists them no more.
  static void recall_all(SyncObject& atomic);

 private:
  void list(AtomicRecord record);
  void hand_in();
};

// A thread's permits lie in the order in which their places were first needed, so that a thread
// with few touches few pages.
class Permits {
 public:
  // Without a place for the address, this is a blank permit.
  VIEWSAN_INLINE const Permit& peek(Address address) const {
    return permits_[numbers_[index_of(address)]];
  }

  VIEWSAN_INLINE Permit& place_of(Address address) {
    u16& number = numbers_[index_of(address)];
    if (number == 0) [[unlikely]] {
      number = ++used_;
    }
    return permits_[number];
  }

  static Permits* make();

 private:
  static constexpr unsigned kPlaceBits = 10;
  static constexpr u32 kPlaces = 1U << kPlaceBits;

  // By the golden ratio, so that the locks of an array spread evenly.
  static u32 index_of(Address address) {
    return static_cast<u32>(address / 4) * 0x9E3779B1 >> (32 - kPlaceBits);
  }

  u16 used_;
  std::array<u16, kPlaces> numbers_;
  std::array<Permit, kPlaces + 1> permits_;
};

VIEWSAN_INLINE Permit& Permit::place_of(Thread& thread, Address address) {
  if (thread.permits == nullptr) [[unlikely]] {
    thread.permits = Permits::make();
  }
  return thread.permits->place_of(address);
}

}  // namespace viewsan::rt
