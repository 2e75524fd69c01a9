// What one thread has checked of a location's plain history holds for every thread that has seen
// that history. A sync object says so in its clearance, and an index leads from the address to the
// object. So a thread gets a permit without the line, however many atomics and locks it uses.
#pragma once

#include "races/permit.hpp"
#include "races/shadow.hpp"

namespace viewsan::rt {

class Clearances {
 public:
  static void init();

  // Gives a permit to the thread that has just checked the object's bytes, and passes it on.
  static void grant(Thread& thread, LockedLine& line, Range piece, SyncKind kind,
                    SyncObject& object, Right right);

  // Gives the thread a permit, if a clearance holds for it. No object may be locked.
  static bool renew(Thread& thread, Range piece, SyncKind kind, Right right);

 private:
  // Neighbours share a page. An entry is a mere hint, which another address may take over.
  static constexpr Size kEntries = Size{1} << 24;
  static constexpr Size kSpacing = 4;

  static std::atomic<u32>& entry_for(Address address) {
    return index_[address / kSpacing % kEntries];
  }

  static inline constinit std::atomic<u32>* index_ = nullptr;  // Of numbers in the pool.
};

}  // namespace viewsan::rt
