// Accesses and system calls that a project announces by hand once `-fsanitize=thread` is on.
// Those that GCC emits too are in accesses.cpp.
#include "entry/link_only.hpp"
#include "intercept/table.hpp"

// NOLINTBEGIN(readability-identifier-naming)
namespace viewsan::rt {
namespace {

// The caller asks for the check, so it is made for code built without the plugin too.
void announce(Memory start, Size size, AccessKind kind, Caller caller) {
  observe([&](Thread& thread) {
    if (size != 0) check_range(thread, Range::of(start, size), kind, caller.origin());
  });
}

}  // namespace

// Some also take a code address or a tag, which only word ThreadSanitizer's reports.
#define VIEWSAN_ANNOUNCES(name, kind, size) \
  VIEWSAN_EXPORT void name(Memory start) { announce(start, size, AccessKind::kind, Caller()); }
#define VIEWSAN_ANNOUNCES_RANGE(name, kind)            \
  VIEWSAN_EXPORT void name(Memory start, Size size) {  \
    announce(start, size, AccessKind::kind, Caller()); \
  }
#define VIEWSAN_ANNOUNCES_WORD(kind, size)                \
  VIEWSAN_ANNOUNCES(__tsan_##kind##size##_pc, kind, size) \
  VIEWSAN_ANNOUNCES(__tsan_unaligned_##kind##size, kind, size)
#define VIEWSAN_ANNOUNCEMENTS(kind)                  \
  VIEWSAN_ANNOUNCES(__tsan_external_##kind, kind, 1) \
  VIEWSAN_ANNOUNCES_WORD(kind, 1)                    \
  VIEWSAN_ANNOUNCES_WORD(kind, 2)                    \
  VIEWSAN_ANNOUNCES_WORD(kind, 4)                    \
  VIEWSAN_ANNOUNCES_WORD(kind, 8)                    \
  VIEWSAN_ANNOUNCES_WORD(kind, 16)                   \
  VIEWSAN_ANNOUNCES_RANGE(__tsan_##kind##_range_pc, kind)

VIEWSAN_ANNOUNCEMENTS(read)
VIEWSAN_ANNOUNCEMENTS(write)

#define VIEWSAN_UNALIGNED(bits)                                                                   \
  VIEWSAN_EXPORT std::uint##bits##_t __sanitizer_unaligned_load##bits(Memory start) {             \
    std::uint##bits##_t value = 0;                                                                \
    announce(start, sizeof value, AccessKind::read, Caller());                                    \
    __builtin_memcpy_inline(&value, start, sizeof value);                                         \
    return value;                                                                                 \
  }                                                                                               \
  VIEWSAN_EXPORT void __sanitizer_unaligned_store##bits(void* start, std::uint##bits##_t value) { \
    announce(start, sizeof value, AccessKind::write, Caller());                                   \
    __builtin_memcpy_inline(start, &value, sizeof value);                                         \
  }

VIEWSAN_UNALIGNED(16)
VIEWSAN_UNALIGNED(32)
VIEWSAN_UNALIGNED(64)

VIEWSAN_EXPORT Text __tsan_external_register_tag(Text type) { return type; }
VIEWSAN_LINK_ONLY(__tsan_external_register_header)
VIEWSAN_LINK_ONLY(__tsan_external_assign_tag)

// These stand around a call of `syscall`, which is observed by itself.
#define VIEWSAN_SYSTEM_CALL_HOOKS(name)                  \
  VIEWSAN_LINK_ONLY(__sanitizer_syscall_pre_impl_##name) \
  VIEWSAN_LINK_ONLY(__sanitizer_syscall_post_impl_##name)

VIEWSAN_SYSTEM_CALL_HOOKS(open)
VIEWSAN_SYSTEM_CALL_HOOKS(openat)
VIEWSAN_SYSTEM_CALL_HOOKS(close)
VIEWSAN_SYSTEM_CALL_HOOKS(read)
VIEWSAN_SYSTEM_CALL_HOOKS(readv)
VIEWSAN_SYSTEM_CALL_HOOKS(write)
VIEWSAN_SYSTEM_CALL_HOOKS(writev)
VIEWSAN_SYSTEM_CALL_HOOKS(sendmsg)
VIEWSAN_SYSTEM_CALL_HOOKS(recvmsg)
VIEWSAN_SYSTEM_CALL_HOOKS(futex)
VIEWSAN_SYSTEM_CALL_HOOKS(fork)

}  // namespace viewsan::rt
// NOLINTEND(readability-identifier-naming)
