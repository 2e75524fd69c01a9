// Most accesses that reach the runtime race with nothing and only replace the records in their
// cells. Those leave the line's lock alone, so that its cache line stays with every processor.
//
// In a shared region each granule changes by one compare-and-swap. A thread that holds the lock
// changes cells without that, so the change counts only if the line's word is the same after it as
// before. Otherwise it is taken back, if it is still there, and the access is checked in full.
#pragma once

#include "races/check.hpp"

namespace viewsan::rt {

// The widest access that instrumented code checks inline.
inline constexpr Size kWidestInlineCheck = 64;

// The bytes of an access within one granule.
struct WordSpan {
  static constexpr Size kMostGranules = 1;
  Range range;

  static bool fits(Range range) { return within_granule(range.begin, range.size()); }
  Size first() const { return range.begin % kLineSize / kGranuleSize; }
  static Size count() { return 1; }
  Granules granules() const { return Granules{1} << first(); }
  Bytes bytes(Size /*index*/) const { return bytes_of(range.begin, range.size()); }
};

// The bytes of an access within one line, up to the widest that is checked inline.
struct ShortSpan {
  static constexpr Size kMostGranules = (kWidestInlineCheck / kGranuleSize) + 1;
  Range range;

  static bool fits(Range range) {
    return range.size() - 1 < kWidestInlineCheck && (range.begin ^ (range.end - 1)) < kLineSize;
  }
  Size first() const { return range.begin % kLineSize / kGranuleSize; }
  Size count() const { return ((range.end - 1) / kGranuleSize) - (range.begin / kGranuleSize) + 1; }
  Granules granules() const { return ((Granules{1} << count()) - 1) << first(); }
  Bytes bytes(Size index) const {
    const Bytes head = index == 0 ? kAllBytes << range.begin % kGranuleSize : kAllBytes;
    return index + 1 == count() ? head & kAllBytes >> (-range.end % kGranuleSize) : head;
  }
};

template <AccessKind Kind>
class QuickCheck {
 public:
  QuickCheck(const ThreadViews& views, Site site) : views_(views), now_(views.now()), site_(site) {}

  // Returns false, having done nothing, when the access needs a full check.
  template <class Span>
  VIEWSAN_INLINE bool enter(Span span) {
    if (site_ >= kCellSiteCount) return false;
    if (Bias::enter_own(span.range.begin)) {
      const bool entered = enter_cells<false>(span);
      Bias::leave();
      return entered;
    }
    return Bias::is_shared(span.range.begin) && enter_cells<true>(span);
  }

  Cell previous_write() const { return previous_; }

 private:
  template <bool IsShared, class Span>
  VIEWSAN_INLINE bool enter_cells(Span span) {
    const Line& line = line_at(span.range.begin);
    const u32 word = line.word.load(std::memory_order_acquire);
    constexpr u32 kReady = Line::kUsed | Line::kExpanded;
    if ((word & kReady) != kReady || ((line.freed | line.crowded) & span.granules()) != 0) {
      return false;
    }
    Cells* shadow = cells_at(span.range.begin);
    Cells before[Span::kMostGranules];
    Cells after[Span::kMostGranules];
    bool is_first = true;
    for (Size i = 0; i < span.count(); ++i) {
      after[i] = before[i] = {shadow[i].write, shadow[i].read};
      const Bytes bytes = span.bytes(i);
      if (Span::kMostGranules > 1 && before[i].of(Kind).hits(__viewsan_thread.tag, bytes)) continue;
      if (!(writes(Kind) ? write(after[i], bytes) : read(after[i], bytes))) return false;
      if (!writes(Kind)) continue;
      previous_ = std::exchange(is_first, false) || previous_ == before[i].write ? before[i].write
                                                                                 : kUnknownCell;
    }
    if (!IsShared) {
      for (Size i = 0; i < span.count(); ++i) {
        if (writes(Kind)) shadow[i].write = after[i].write;
        shadow[i].read = after[i].read;
      }
      return true;
    }
    Size done = 0;
    while (done < span.count() && swap(shadow[done], before[done], after[done])) ++done;
    if (done == span.count() && line.word.load(std::memory_order_acquire) == word) [[likely]] {
      return true;
    }
    while (done-- > 0) swap(shadow[done], after[done], before[done]);
    return false;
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
    return cell.time() == now_ || !cell.time() || views_.has_seen(cell.time());
  }

  VIEWSAN_INLINE bool read(Cells& cells, Bytes bytes) const {
    if ((cells.write.bytes() & bytes) != 0 && !has_seen(cells.write)) return false;
    return replace(cells.read, cells.real_read(), bytes, cells.written_at(now_));
  }

  VIEWSAN_INLINE bool write(Cells& cells, Bytes bytes) const {
    Cell read = cells.real_read();
    if (read.is_record()) {
      if ((read.bytes() & bytes) != 0 && !has_seen(read)) return false;
      read = read.without(bytes);
    }
    if (!replace(cells.write, cells.write, bytes, 0)) return false;
    if (!read.is_record()) {
      cells.read = {now_, kNoSite, cells.write.bytes()};
    } else {
      cells.read = read.time() == now_ ? read.with(cells.write.bytes()) : read;
    }
    return true;
  }

  // Puts this access in `cell`, unless something of `old`, the record there, would have to spill.
  VIEWSAN_INLINE bool replace(Cell& cell, Cell old, Bytes bytes, Bytes also_covered) const {
    Site site = site_;
    if (old.is_record()) {
      const Bytes kept = old.bytes() & ~bytes;
      if (old.time() != now_) {
        if (kept != 0 || !views_.has_seen(old.time())) return false;
      } else if (kept != 0) {
        if (old.site() != site) site = sites.mix(old.site(), kept, site, bytes);
        if (site == kNoSite) return false;
        also_covered |= kept;
      }
    }
    cell = {now_, site, static_cast<Bytes>(bytes | also_covered)};
    return true;
  }

  const ThreadViews& views_;
  Time now_;
  Site site_;
  Cell previous_ = kUnknownCell;
};

}  // namespace viewsan::rt
