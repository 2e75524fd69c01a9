// The usual accesses to part of a granule, as when a buffer is refilled or a small field is set.
// This does what a `QuickCheck` would, but calls nothing, and so takes half the instructions.
#pragma once

#include "races/seen.hpp"
#include "races/shadow.hpp"

namespace viewsan::rt {

template <AccessKind Kind>
class UsualPart {
 public:
  // The access is to all but the `spared` bytes of the address's granule.
  VIEWSAN_INLINE UsualPart(Thread& thread, Event& event, Annex& annex, Address address, u64 spared)
      : thread_(thread), event_(event), annex_(annex), address_(address), spared_(spared) {}

  // If this declines, it has changed nothing.
  VIEWSAN_INLINE bool enter() {
    Cells& cells = *opaque(cells_at(address_));
    return has_seen_lately(thread_, cells) && (writes(Kind) ? write(cells) : read(cells));
  }

 private:
  unsigned granule() const { return granule_in_line(address_); }
  Cell record() const { return Cell(event_.stamp | spared_); }

  VIEWSAN_INLINE bool read(Cells& cells) {
    Cell own = record();
    if (Cell old = cells.read; old.is_record()) {
      if (old.has_time_of(cells.write)) old = old.less(cells.write.bytes());
      if (old.records_any(spared_) && !(old.has_time_of(own) ? join(own, old) : push(old))) {
        return false;
      }
    }
    cells.read = own.has_time_of(cells.write) ? own.with(cells.write.bytes()) : own;
    return true;
  }

  VIEWSAN_INLINE bool write(Cells& cells) {
    if (annex_.has(AccessKind::read, granule()) || cells.read.records_any(spared_)) return false;
    const Cell old = opaque(&cells)->write;
    Cell own = record();
    event_.detail = old.bits();
    if (!old.records_any(spared_)) {
      if (!overwrite(old)) return false;
    } else if (!(old.has_time_of(own) ? join(own, old) && overwrite(old) : push(old))) {
      return false;
    }
    cells.write = own;
    cells.read = Cell(opaque(own.bits())).as_cover();
    return true;
  }

  VIEWSAN_INLINE static bool join(Cell& own, Cell old) {
    if (!old.has_site_of(own)) {
      const Site site = sites.mix_at_hand(old.site(), old.bytes(), own.site(), own.bytes());
      if (site == kNoSite) return false;
      own = own.with_site(site);
    }
    own = own.with(old.bytes());
    return true;
  }

  VIEWSAN_INLINE bool push(Cell old) {
    return annex_.try_push(Kind, granule(), old, spared_, thread_.spare_leftovers);
  }

  VIEWSAN_INLINE bool overwrite(Cell top) {
    return !annex_.has(Kind, granule()) ||
           annex_.try_overwrite(granule(), top, spared_, thread_.spare_leftovers, event_.detail);
  }

  Thread& thread_;
  Event& event_;
  Annex& annex_;
  Address address_;
  u64 spared_;
};

}  // namespace viewsan::rt
