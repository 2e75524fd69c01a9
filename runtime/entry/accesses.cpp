// The calls that the pass emits for plain accesses.
#include "checks/memory.hpp"
#include "checks/watch.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// The program's registers must survive a check. Each step saves only those that it uses itself and
// hands over to the next by a tail call, so the common ones stay cheap and all of them have the
// program's return address.
#define VIEWSAN_STEP [[gnu::noinline, clang::preserve_most]]
#define VIEWSAN_NEXT [[clang::musttail]] return
#define VIEWSAN_ORIGIN CallStack::at(address_of(__builtin_return_address(0)))

template <AccessKind Kind>
VIEWSAN_INLINE void check_any(Range range, Origin origin) {
  if (is_short_repeat(range, Kind)) return;
  if (const Section thread; thread) check_new_access<Kind>(*thread, range, origin);
}

template <AccessKind Kind, Size Width>
VIEWSAN_STEP void check_straddling_word(const void* pointer) {
  check_any<Kind>(Range::of(pointer, Width), VIEWSAN_ORIGIN);
}

template <AccessKind Kind, Size Width>
VIEWSAN_STEP void check_word(const void* pointer) {
  const Section thread;
  if (!thread) return;
  const Origin origin = VIEWSAN_ORIGIN;
  if (needs_attention(*thread, Kind) ||
      !access_shared_word<Kind>(*thread, address_of(pointer), Width, origin)) {
    check_new_access<Kind>(*thread, Range::of(pointer, Width), origin);
  } else if (writes(Kind)) {
    thread->last_write = thread->views.now();
  }
}

VIEWSAN_STEP void deliver_signals(const void* /*pointer*/) { deliver_deferred_signals(); }

template <AccessKind Kind, Size Width>
VIEWSAN_STEP [[gnu::flatten]] void check_own_word(const void* pointer) {
  Thread& thread = *current_thread;
  if (thread.busy.load(std::memory_order_relaxed)) return;
  const bool is_done = try_enter_section(thread) && !needs_attention(thread, Kind) &&
                       access_own_word<Kind>(thread, address_of(pointer), Width, VIEWSAN_ORIGIN);
  if (is_done && writes(Kind)) thread.last_write = thread.views.now();
  const bool has_signals = leave_section_bare(thread);
  if (!is_done) VIEWSAN_NEXT check_word<Kind, Width>(pointer);
  if (has_signals) VIEWSAN_NEXT deliver_signals(pointer);
}

}  // namespace
}  // namespace viewsan::rt

using namespace viewsan::rt;

#define VIEWSAN_WORD_ENTRY(kind, width)                                            \
  void __viewsan_##kind##width(const void* pointer) {                              \
    constexpr AccessKind kKind = AccessKind::kind;                                 \
    const Address address = address_of(pointer);                                   \
    if (!within_granule(address, width))                                           \
      VIEWSAN_NEXT check_straddling_word<kKind, width>(pointer);                   \
    if (is_repeat(address, bytes_of(address, width), kKind)) return;               \
    if (current_thread != nullptr && Bias::is_owned_by(current_thread, address)) { \
      VIEWSAN_NEXT check_own_word<kKind, width>(pointer);                          \
    }                                                                              \
    VIEWSAN_NEXT check_word<kKind, width>(pointer);                                \
  }

#define VIEWSAN_ENTRIES(kind)                                              \
  VIEWSAN_WORD_ENTRY(kind, 1)                                              \
  VIEWSAN_WORD_ENTRY(kind, 2)                                              \
  VIEWSAN_WORD_ENTRY(kind, 4)                                              \
  VIEWSAN_WORD_ENTRY(kind, 8)                                              \
  void __viewsan_##kind##_range(const void* pointer, Size size) {          \
    check_any<AccessKind::kind>(Range::of(pointer, size), VIEWSAN_ORIGIN); \
  }

VIEWSAN_ENTRIES(read)
VIEWSAN_ENTRIES(write)
