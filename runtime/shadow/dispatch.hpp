// The one way from a plain access to its check, for instrumented code, wrappers and tests alike.
//
//   a repeat, or a read of a constant     nothing to do
//   short, and the history is seen        `step`, in the cells
//   a short read beside other readers     a record in the thread's read set
//   anything else                         a section, and `access_range`
//
// The program's registers must survive a check. Each stage saves only those that it uses itself and
// hands over to the next by a tail call, so the common ones stay cheap and all of them have the
// program's return address.
//
// A `Client` has `origin()`, which is inlined into a stage, and `check<Kind>(thread, range,
// origin)`, which calls `access_range` and deals with what that finds.
#pragma once

#include "shadow/plain.hpp"
#include "threads/section.hpp"

#define VIEWSAN_STAGE [[gnu::noinline, clang::preserve_most]]
#define VIEWSAN_INLINE_STAGE [[gnu::always_inline, clang::preserve_most]] inline
#define VIEWSAN_NEXT [[clang::musttail]] return

namespace viewsan::rt {

// The stages take the size as a parameter only if `Width` is zero.
template <AccessKind Kind, Size Width, class Client, class... Sizes>
class Stages {
 public:
  // For an access that has just missed inline.
  VIEWSAN_INLINE_STAGE static void after_miss(const void* pointer, Sizes... size) {
    const Address address = address_of(pointer);
    // The check is too long for the processor to reach the program's own access meanwhile.
    __builtin_prefetch(pointer, writes(Kind));
    if (!within_granule(address, size_of(size...))) [[unlikely]] {
      VIEWSAN_NEXT several_granules(pointer, size...);
    }
    if constexpr (!writes(Kind)) {
      const Cell read = load_cell(cells_at(address)->read);
      if (read.is_escape()) VIEWSAN_NEXT side_by_side(pointer, size...);
      if (read.is_empty() && Constants::contain(address) &&
          (bytes_of(address, size_of(size...)) & ~allowed_at(address)) == 0) {
        return;
      }
    }
    if (Width < kGranuleSize) __builtin_prefetch(&ShadowBlock::at(address), 1);
    VIEWSAN_NEXT run<step_word>(pointer, size...);
  }

  // For any access, even an empty one.
  VIEWSAN_INLINE_STAGE static void untested(const void* pointer, Sizes... size) {
    const Address address = address_of(pointer);
    if (size_of(size...) == 0 || (within_granule(address, size_of(size...)) &&
                                  hits_cell<Kind>(address, bytes_of(address, size_of(size...))))) {
      return;
    }
    VIEWSAN_NEXT after_miss(pointer, size...);
  }

 private:
  // Checks, records and logs an access, or returns false. `stamp` has its time and site.
  using Attempt = bool (*)(Thread& thread, Address address, Size size, Cell stamp, u32 depth);

  static Size size_of(Sizes... size) { return (Width + ... + size); }

  // Runs an attempt in the cheapest of sections.
  template <Attempt Try>
  VIEWSAN_STAGE [[gnu::flatten]] static void run(const void* pointer, Sizes... size) {
    Thread* const thread = current_thread;
    if (thread == nullptr || thread->busy.load(std::memory_order_relaxed) != Thread::kIdle)
        [[unlikely]] {
      VIEWSAN_NEXT in_section(pointer, size...);
    }
    enter_section_bare(*thread);
    const u64 site = sites.recent(Client::origin().code_address);
    bool is_done = false;
    if (site < kCellSiteCount && thread->gate.admits(thread->trace)) [[likely]] {
      thread->calls.log_changes(Client::origin().depth, thread->trace);
      const Cell stamp = Cell(thread->stamp.bits() | site << contract::kSiteShift).with(kAllBytes);
      is_done = Try(*thread, address_of(pointer), size_of(size...), stamp, Client::origin().depth);
    }
    leave_section_bare(*thread);
    if (!is_done) [[unlikely]] {
      VIEWSAN_NEXT in_section(pointer, size...);
    }
    if (has_deferred_signals()) [[unlikely]] {
      VIEWSAN_NEXT deliver_signals(pointer, size...);
    }
  }

  // Runs `change` while the thread holds the block. Leaving the section ends an owner's hold.
  template <class Change>
  VIEWSAN_INLINE static bool with_block(Thread& thread, Address address, Change change) {
    const Hold hold = try_hold(thread, Region::at(address), ShadowBlock::at(address));
    if (hold == Hold::none) [[unlikely]] {
      return false;
    }
    const bool is_done = change();
    if (hold == Hold::locked)
      ShadowBlock::at(address).is_locked.store(false, std::memory_order_release);
    if (writes(Kind)) thread.last_write = thread.stamp;
    return is_done;
  }

  VIEWSAN_INLINE static bool step_word(Thread& thread, Address address, Size size, Cell stamp,
                                       u32 depth) {
    const Cell access = stamp.less(~bytes_of(address, size));
    Cell previous;
    if (!with_block(thread, address, [&] {
          return try_step<Kind>(thread.views, address, access, previous);
        })) [[unlikely]] {
      return false;
    }
    thread.trace.append_word<Kind>(address, access, depth, previous);
    return true;
  }

  // The granules that it has stepped before it fails will be repeats to the next attempt.
  VIEWSAN_INLINE static bool step_piece(Thread& thread, Address address, Size size, Cell stamp,
                                        u32 depth) {
    PreviousWrites previous;
    const bool is_done = with_block(thread, address, [&] {
      return all_granules({address, address + size}, [&](Address granule, Bytes bytes) {
        if (load_cell(cells_at(granule)->of(Kind)).hits(stamp.bits(), bytes)) return true;
        Cell replaced;
        const bool has_stepped =
            bytes == kAllBytes
                ? try_step<Kind>(thread.views, granule, stamp, replaced)
                : try_step<Kind>(thread.views, granule, stamp.less(~bytes), replaced);
        if (writes(Kind)) previous.add(replaced);
        return has_stepped;
      });
    });
    if (is_done) log_piece(thread, address, size, stamp, depth, previous.common());
    return is_done;
  }

  VIEWSAN_INLINE static bool add_word_to_read_set(Thread& thread, Address address, Size size,
                                                  Cell stamp, u32 depth) {
    const Cell access = stamp.less(~bytes_of(address, size));
    if (!try_add_to_read_set(thread, Kind, address, access)) return false;
    thread.trace.append_word<Kind>(address, access, depth);
    return true;
  }

  VIEWSAN_INLINE static bool add_piece_to_read_set(Thread& thread, Address address, Size size,
                                                   Cell stamp, u32 depth) {
    if (!try_add_to_read_set(thread, {address, address + size}, stamp)) return false;
    log_piece(thread, address, size, stamp, depth, {});
    return true;
  }

  VIEWSAN_INLINE static void log_piece(Thread& thread, Address address, Size size, Cell stamp,
                                       u32 depth, Cell previous) {
    thread.trace.append_event(static_cast<EventType>(Kind), address, size, stamp.site(), depth,
                              previous.bits());
  }

  VIEWSAN_INLINE_STAGE static void side_by_side(const void* pointer, Sizes... size) {
    ReadSet::prefetch(current_thread, AccessKind::read, address_of(pointer));
    if (hits_filter(address_of(pointer), bytes_of(address_of(pointer), size_of(size...)))) return;
    VIEWSAN_NEXT run<add_word_to_read_set>(pointer, size...);
  }

  // Cells of a long range are unlikely to be in use, and a look at them would fault them in.
  VIEWSAN_STAGE [[gnu::flatten]] static void several_granules(const void* pointer, Sizes... size) {
    constexpr Size kLongestShortPiece = 96;
    const Range range = Range::of(pointer, size_of(size...));
    if (!writes(Kind)) ReadSet::prefetch(current_thread, Kind, range.begin);
    if (range.size() <= kBlockSize && is_repeat<Kind>(range)) return;
    if (!writes(Kind) && is_constant(range)) return;
    if (range.size() > kLongestShortPiece || !is_piece(range))
      VIEWSAN_NEXT in_section(pointer, size...);
    if constexpr (!writes(Kind)) {
      if (load_cell(cells_at(range.begin)->read).is_escape())
        VIEWSAN_NEXT run<add_piece_to_read_set>(pointer, size...);
    }
    VIEWSAN_NEXT run<step_piece>(pointer, size...);
  }

  VIEWSAN_STAGE static void in_section(const void* pointer, Sizes... size) {
    if (const Section thread; thread) {
      Client::template check<Kind>(*thread, Range::of(pointer, size_of(size...)), Client::origin());
    }
  }

  VIEWSAN_STAGE static void deliver_signals(const void* /*pointer*/, Sizes... /*size*/) {
    deliver_deferred_signals();
  }
};

template <AccessKind Kind, Size Width, class Client>
using WordStages = Stages<Kind, Width, Client>;
template <AccessKind Kind, class Client>
using RangeStages = Stages<Kind, 0, Client, Size>;

}  // namespace viewsan::rt
