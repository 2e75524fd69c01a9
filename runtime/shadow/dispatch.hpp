// The one way from a plain access to its check, for instrumented code, wrappers and tests alike.
//
//   a repeat, or a read of a constant     nothing to do
//   within a granule, history seen        `step`, in the cells
//   within a granule, read side by side   a record in the thread's read set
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

// Runs `attempt(thread, access)` in the cheapest of sections. False if it declines or cannot run.
template <class Client, class Attempt>
VIEWSAN_INLINE bool try_in_bare_section(Bytes bytes, Attempt attempt) {
  Thread* const thread = current_thread;
  if (thread == nullptr || thread->busy.load(std::memory_order_relaxed) != Thread::kIdle)
      [[unlikely]] {
    return false;
  }
  enter_section_bare(*thread);
  const u64 site = sites.recent(Client::origin().code_address);
  bool is_done = false;
  if (site < kCellSiteCount && thread->gate.admits(thread->trace)) [[likely]] {
    const Cell access(thread->stamp.bits() | site << contract::kSiteShift |
                      static_cast<Bytes>(~bytes));
    [[clang::always_inline]] is_done = attempt(*thread, access.with_only(bytes));
  }
  leave_section_bare(*thread);
  return is_done;
}

template <AccessKind Kind, class Client>
VIEWSAN_INLINE void log_word(Thread& thread, Address address, Cell access, Cell previous = {}) {
  const u32 depth = Client::origin().depth;
  thread.calls.log_changes(depth, thread.trace);
  thread.trace.append_word<Kind>(address, access, depth, previous);
}

template <AccessKind Kind, class Client>
VIEWSAN_INLINE bool try_step_word(Address address, Bytes bytes) {
  return try_in_bare_section<Client>(bytes, [&](Thread& thread, Cell access) {
    ShadowBlock& block = ShadowBlock::at(address);
    const Hold hold = try_hold(thread, Region::at(address), block);
    if (hold == Hold::none) [[unlikely]] {
      return false;
    }
    Cell previous;
    const bool has_stepped = try_step<Kind>(thread.views, block, *cells_at(address),
                                            granule_index(address), access, previous);
    if (hold == Hold::locked) block.is_locked.store(false, std::memory_order_release);
    if (!has_stepped) [[unlikely]] {
      return false;
    }
    if (writes(Kind)) thread.last_write = thread.stamp;
    log_word<Kind, Client>(thread, address, access, previous);
    return true;
  });
}

template <class Client>
VIEWSAN_INLINE bool try_read_word_side_by_side(Address address, Bytes bytes) {
  return try_in_bare_section<Client>(bytes, [&](Thread& thread, Cell access) {
    if (!try_add_to_read_set(thread, AccessKind::read, address, granule_bit(granule_index(address)),
                             access)) {
      return false;
    }
    log_word<AccessKind::read, Client>(thread, address, access);
    return true;
  });
}

// The stages take the size as a parameter only if `Width` is zero.
template <AccessKind Kind, Size Width, class Client, class... Sizes>
class Stages {
 public:
  // For an access that has just missed inline.
  VIEWSAN_INLINE_STAGE static void after_miss(const void* pointer, Sizes... size) {
    const Address address = address_of(pointer);
    if (!within_granule(address, size_of(size...))) [[unlikely]] {
      VIEWSAN_NEXT several_granules(pointer, size...);
    }
    if (!writes(Kind)) {
      const Cell read = load_cell(cells_at(address)->read);
      if (read.is_escape()) VIEWSAN_NEXT side_by_side(pointer, size...);
      if (read.is_empty() && Constants::contain(address)) return;
    }
    VIEWSAN_NEXT step_word(pointer, size...);
  }

  // For any access, even an empty one.
  VIEWSAN_INLINE_STAGE static void untested(const void* pointer, Sizes... size) {
    const Address address = address_of(pointer);
    if (size_of(size...) == 0 || (within_granule(address, size_of(size...)) &&
                                  hits_cell<Kind>(address, bytes(pointer, size...)))) {
      return;
    }
    VIEWSAN_NEXT after_miss(pointer, size...);
  }

 private:
  static Size size_of(Sizes... size) { return (Width + ... + size); }
  static Bytes bytes(const void* pointer, Sizes... size) {
    return bytes_of(address_of(pointer), size_of(size...));
  }

  VIEWSAN_STAGE [[gnu::flatten]] static void step_word(const void* pointer, Sizes... size) {
    if (!try_step_word<Kind, Client>(address_of(pointer), bytes(pointer, size...))) [[unlikely]] {
      VIEWSAN_NEXT in_section(pointer, size...);
    }
    if (has_deferred_signals()) [[unlikely]] {
      VIEWSAN_NEXT deliver_signals(pointer, size...);
    }
  }

  VIEWSAN_STAGE [[gnu::flatten]] static void side_by_side(const void* pointer, Sizes... size) {
    if (hits_filter(address_of(pointer), bytes(pointer, size...))) return;
    VIEWSAN_NEXT add_to_read_set(pointer, size...);
  }

  VIEWSAN_STAGE [[gnu::flatten]] static void add_to_read_set(const void* pointer, Sizes... size) {
    if (!try_read_word_side_by_side<Client>(address_of(pointer), bytes(pointer, size...)))
        [[unlikely]] {
      VIEWSAN_NEXT in_section(pointer, size...);
    }
    if (has_deferred_signals()) [[unlikely]] {
      VIEWSAN_NEXT deliver_signals(pointer, size...);
    }
  }

  // Cells of a long range are unlikely to be in use, and a look at them would fault them in.
  VIEWSAN_STAGE [[gnu::flatten]] static void several_granules(const void* pointer, Sizes... size) {
    const Range range = Range::of(pointer, size_of(size...));
    if (range.size() <= kBlockSize && is_repeat<Kind>(range)) return;
    if (!writes(Kind) && Constants::contain(range)) return;
    VIEWSAN_NEXT in_section(pointer, size...);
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
