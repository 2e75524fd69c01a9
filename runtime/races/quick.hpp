// Most accesses that reach the runtime race with nothing, and concern only their granule's cells
// and leftovers. A quick check handles those and declines all others. It makes no call, so that the
// functions it is part of have few registers to save.
#pragma once

#include "races/shadow.hpp"

namespace viewsan::rt {

template <AccessKind Kind>
class QuickCheck {
 public:
  // The site must fit in a cell.
  VIEWSAN_INLINE QuickCheck(Thread& thread, Site site)
      : thread_(thread), now_(thread.views.now()), site_(site) {}

  // Whether a line with this word leaves the granules to their cells and leftovers.
  VIEWSAN_INLINE static bool suits(const Line& line, u32 word, Granules granules) {
    constexpr u32 kReady = Line::kUsed | Line::kExpanded;
    return (word & kReady) == kReady && ((line.freed | line.crowded) & granules) == 0;
  }

  // For a thread that has the line to itself. If this declines, it has at most dropped records that
  // the access supersedes.
  VIEWSAN_INLINE bool enter(Line& line, Address address, Bytes bytes) {
    Cells& shadow = *cells_at(address);
    const unsigned granule = granule_in_line(address);
    Cells cells{shadow.write, shadow.read};
    Cell left;
    if (!change(cells, bytes, left)) return false;
    if (left != Cell() || (line.annex.granules >> granule & 1) != 0) [[unlikely]] {
      previous_ = with_leftovers(address, thread_, bytes, left);
      if (previous_ == kDeclined) return false;
    }
    if (writes(Kind)) shadow.write = cells.write;
    shadow.read = cells.read;
    return true;
  }

  // Likewise for a piece of the line. `note` gets what each write takes the place of.
  template <class Note>
  VIEWSAN_INLINE bool enter(Line& line, Range piece, Note note) {
    const u64 tag = __viewsan_thread.tag;
    // A word may hit only because an unlocked swap could not be taken back, which proves nothing.
    const bool trusts_hits = !within_granule(piece.begin, piece.size());
    Cells* shadow = cells_at(piece.begin);
    for (Address next = piece.begin; next < piece.end;) {
      const Size size = std::min(kGranuleSize - (next % kGranuleSize), piece.end - next);
      const Bytes bytes = kAllBytes >> (kGranuleSize - size) << next % kGranuleSize;
      const Cells before{shadow->write, shadow->read};
      const bool hits = trusts_hits && before.of(Kind).hits(tag, bytes);
      const Granules with_leftovers = line.annex.granules >> granule_in_line(next);
      if (hits || bytes != kAllBytes || (with_leftovers & 1) != 0) {
        if (!hits && !enter(line, next, bytes)) return false;
        // An attempt that was declined further on may have entered this very access.
        if (!hits || before.of(Kind).site() == site_) note(hits ? kUnknownCell : previous_);
        next += size;
        ++shadow;
        continue;
      }
      // Whole granules that are alike come out alike.
      Cells after = before;
      if (!enter_whole(after)) return false;
      note(previous_);
      const Address end = std::min(round_down(piece.end, kGranuleSize),
                                   next + (std::countr_zero(with_leftovers) * kGranuleSize));
      do {
        if (writes(Kind)) shadow->write = after.write;
        shadow++->read = after.read;
        next += kGranuleSize;
      } while (next < end && *shadow == before);
    }
    return true;
  }

  // Likewise for all the bytes of cells that have no leftovers.
  VIEWSAN_INLINE bool enter_whole(Cells& cells) {
    Cell left;
    return change(cells, kAllBytes, left);
  }

  // For a shared region, without the line's lock, so that the lock's cache line stays with every
  // processor. A thread that holds the lock changes cells by plain stores. So the swap counts only
  // if the line's word is the same after it as before. Otherwise it is taken back, if it is still
  // there, and this declines.
  VIEWSAN_INLINE bool enter_unlocked(Address address, Bytes bytes) {
    const Line& line = line_at(address);
    const Granules granule = Granules{1} << granule_in_line(address);
    const u32 word = line.word.load(std::memory_order_acquire);
    if (!suits(line, word, granule) || (line.annex.granules & granule) != 0) return false;
    Cells& shadow = *cells_at(address);
    const Cells before{shadow.write, shadow.read};
    Cells after = before;
    Cell left;
    if (!change(after, bytes, left) || left != Cell() || !swap(shadow, before, after)) return false;
    if (line.word.load(std::memory_order_acquire) == word) [[likely]] {
      return true;
    }
    swap(shadow, after, before);
    return false;
  }

  // What the latest write that was entered took the place of.
  Cell previous_write() const { return previous_; }

 private:
  static constexpr Cell kDeclined{~u64{1}};

  // Apart, so that checks without leftovers have fewer registers to save. Returns the previous
  // write, or `kDeclined`.
  [[gnu::noinline, clang::preserve_most]] static Cell with_leftovers(Address address,
                                                                     Thread& thread, Bytes bytes,
                                                                     Cell left) {
    QuickCheck check(thread, kNoSite);
    check.previous_ = cells_at(address)->write;
    return check.change_leftovers(line_at(address).annex, granule_in_line(address), bytes, left)
               ? check.previous_
               : kDeclined;
  }

  VIEWSAN_INLINE static bool swap(Cells& cells, Cells expected, Cells desired) {
    u64 write = expected.write.bits();
    u64 read = expected.read.bits();
    bool swapped = false;
    asm volatile("lock cmpxchg16b %1"
                 : "=@ccz"(swapped), "+m"(cells), "+a"(write), "+d"(read)
                 : "b"(desired.write.bits()), "c"(desired.read.bits())
                 : "memory");
    return swapped;
  }

  VIEWSAN_INLINE bool has_seen(Cell cell) const {
    return cell == Cell() || thread_.views.has_seen_as_usual(cell.time());
  }
  VIEWSAN_INLINE bool is_in_the_way(Cell cell, Bytes bytes) const {
    return (cell.bytes() & bytes) != 0 && !has_seen(cell);
  }

  // `left` receives what remains of an older record that loses its cell.
  VIEWSAN_INLINE bool change(Cells& cells, Bytes bytes, Cell& left) {
    if (writes(Kind)) previous_ = cells.write;
    if (bytes == kAllBytes) {
      if (!has_seen(cells.write) || !has_seen(cells.read)) return false;
      if (writes(Kind)) cells.write = {now_, site_, kAllBytes};
      cells.read = {now_, writes(Kind) ? kNoSite : site_, kAllBytes};
      return true;
    }
    if (is_in_the_way(cells.write, bytes)) return false;
    const Cell read = cells.read.is_record() ? cells.real_read() : Cell();
    if (!writes(Kind)) {
      return has_seen(read) && replace(cells.read, read, bytes, cells.written_at(now_), left);
    }
    if (is_in_the_way(read, bytes) || !replace(cells.write, cells.write, bytes, 0, left)) {
      return false;
    }
    const Cell unwritten = read.without(bytes);
    if (!unwritten.is_record()) {
      cells.read = {now_, kNoSite, cells.write.bytes()};
    } else {
      cells.read = read.time() == now_ ? unwritten.with(cells.write.bytes()) : unwritten;
    }
    return true;
  }

  // Puts this access in `cell`, where the record `old` was.
  VIEWSAN_INLINE bool replace(Cell& cell, Cell old, Bytes bytes, Bytes covered, Cell& left) const {
    Site site = site_;
    const Bytes kept = old.bytes() & ~bytes;
    if (old.is_record() && kept != 0) {
      if (old.time() != now_) {
        left = old.without(bytes);
      } else {
        if (old.site() != site) site = sites.recent_mix(old.site(), kept, site, bytes);
        if (site == kNoSite) return false;
        covered |= kept;
      }
    }
    cell = {now_, site, static_cast<Bytes>(bytes | covered)};
    return true;
  }

  VIEWSAN_INLINE bool change_leftovers(Annex& annex, unsigned granule, Bytes bytes, Cell left) {
    Stash& spares = thread_.spare_leftovers;
    if (!spares.can_take_and_give()) return false;
    if (annex.number == 0) annex.number = spares.take();
    Leftovers& list = annex.list_of(granule);
    list.prefetch_around();
    const Leftovers::Places free = list.free_places();
    if (free == 0) return false;
    bool any_stays = left != Cell();
    for (Leftovers::Places rest = list.places_of(granule); rest != 0; rest &= rest - 1) {
      const unsigned place = std::countr_zero(rest);
      const Cell old = list.at(place);
      const AccessKind kind = list.kind_at(place);
      const bool overlaps = (old.bytes() & bytes) != 0;
      const bool is_seen = overlaps && has_seen(old);
      if (overlaps && !is_seen && conflict(Kind, kind)) return false;
      if (writes(Kind) && writes(kind) && overlaps) note_previous(old, bytes);
      any_stays |= !is_seen || !supersedes(Kind, kind) || list.strip(place, bytes);
    }
    if (left != Cell()) list.put(std::countr_zero(free), granule, Kind, left);
    const Granules others = annex.granules & ~(Granules{1} << granule);
    // Quarters are left for a full check to give back.
    const bool stays_listed = any_stays || (others == 0 && annex.is_quartered());
    annex.granules = others | Granules{stays_listed} << granule;
    if (annex.granules == 0) spares.give(std::exchange(annex.number, 0));
    return true;
  }

  VIEWSAN_INLINE void note_previous(Cell leftover, Bytes bytes) {
    const bool has_one =
        previous_ == kUnknownCell || (previous_.is_record() && (previous_.bytes() & bytes) != 0);
    previous_ = has_one ? kUnknownCell : leftover;
  }

  Thread& thread_;
  Time now_;
  Site site_;
  Cell previous_ = kUnknownCell;
};

}  // namespace viewsan::rt
