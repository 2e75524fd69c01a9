// What else projects call once `-fsanitize=thread` is on: accesses that they announce by hand, and
// the interface that all of LLVM's sanitizers share.
#include <fmt/core.h>

#include "base/log.hpp"
#include "base/options.hpp"
#include "checks/allocation.hpp"
#include "intercept/table.hpp"
#include "report/reporter.hpp"
#include "threads/registry.hpp"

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

#define VIEWSAN_ANNOUNCES(name, kind, size) \
  VIEWSAN_EXPORT void name(Memory start) { announce(start, size, AccessKind::kind, Caller()); }
#define VIEWSAN_ANNOUNCEMENTS(kind)                                    \
  VIEWSAN_ANNOUNCES(__tsan_external_##kind, kind, 1)                   \
  VIEWSAN_ANNOUNCES(__tsan_##kind##1, kind, 1)                         \
  VIEWSAN_ANNOUNCES(__tsan_##kind##2, kind, 2)                         \
  VIEWSAN_ANNOUNCES(__tsan_##kind##4, kind, 4)                         \
  VIEWSAN_ANNOUNCES(__tsan_##kind##8, kind, 8)                         \
  VIEWSAN_ANNOUNCES(__tsan_##kind##16, kind, 16)                       \
  VIEWSAN_EXPORT void __tsan_##kind##_range(Memory start, Size size) { \
    announce(start, size, AccessKind::kind, Caller());                 \
  }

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

// A tag only words ThreadSanitizer's reports.
VIEWSAN_EXPORT Text __tsan_external_register_tag(Text type) { return type; }

VIEWSAN_EXPORT Size __sanitizer_get_estimated_allocated_size(Size size) { return size; }
VIEWSAN_EXPORT Size __sanitizer_get_allocated_size(Memory block) { return usable_size(block); }
VIEWSAN_EXPORT int __sanitizer_get_ownership(Memory block) {
  return usable_size(block) != 0 ? 1 : 0;
}

VIEWSAN_EXPORT void __sanitizer_set_report_path(Text path) {
  observe([&](Thread&) {
    set_log_destination(path == nullptr ? "stderr" : path, options().verbosity);
  });
}

VIEWSAN_EXPORT void __sanitizer_print_stack_trace() {
  const Caller caller;
  observe([&](Thread& thread) {
    const KeepErrno keep_errno;
    const Step step = describe_step("", thread.id, thread.calls.intern(caller.origin()));
    for (Size i = 0; i < step.stack.size(); ++i) {
      const Frame& frame = step.stack[i];
      print(printable(
          fmt::format("    #{} {} {}", i, frame.function, place_of({frame}, text_style()))));
    }
  });
}

// Programs only need these to link.
#define VIEWSAN_LINK_ONLY(name) \
  VIEWSAN_EXPORT void name() {}

VIEWSAN_LINK_ONLY(__tsan_external_register_header)
VIEWSAN_LINK_ONLY(__tsan_external_assign_tag)
VIEWSAN_LINK_ONLY(__sanitizer_purge_allocator)
VIEWSAN_LINK_ONLY(__sanitizer_sandbox_on_notify)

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
