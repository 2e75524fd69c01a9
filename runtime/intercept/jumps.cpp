// `longjmp` leaves functions without their exits. The pass's code sets the depth of the call stack
// after each call, but GCC's only counts, so the depth travels in the jump buffer.
#include "arch/jumps.hpp"

#include <csetjmp>

#include "intercept/wrap.hpp"

namespace viewsan::rt {
namespace {

VIEWSAN_DECLARE_REAL(__sigsetjmp, int(void*, int));

// This is padding, in the shorter buffer of `pthread_cleanup_push` too.
u32& depth_in(__jmp_buf_tag* buffer) {
  constexpr Size kOffset = offsetof(__jmp_buf_tag, __mask_was_saved) + sizeof(int);
  static_assert(kOffset + sizeof(u32) <= offsetof(__jmp_buf_tag, __saved_mask));
  return *pointer_to<u32>(address_of(buffer) + kOffset);
}

}  // namespace

extern "C" [[gnu::used]] void* viewsan_before_setjmp(__jmp_buf_tag* buffer) {
  depth_in(buffer) = __viewsan_thread.depth;
  return real.get();
}

VIEWSAN_DEFINE_SETJMP(__sigsetjmp, VIEWSAN_MASK_AS_GIVEN, viewsan_before_setjmp);
VIEWSAN_DEFINE_SETJMP(setjmp, VIEWSAN_MASK_SAVED, viewsan_before_setjmp);
VIEWSAN_DEFINE_SETJMP(_setjmp, VIEWSAN_MASK_UNSAVED, viewsan_before_setjmp);

// A jump to another stack may find fewer frames than it left.
#define VIEWSAN_JUMPS(name)                                                      \
  VIEWSAN_WRAP(void, name, __jmp_buf_tag* buffer, int value) {                   \
    __viewsan_thread.depth = std::min(__viewsan_thread.depth, depth_in(buffer)); \
    real(buffer, value);                                                         \
  }

VIEWSAN_JUMPS(siglongjmp)
VIEWSAN_JUMPS(__longjmp_chk)
VIEWSAN_ALIAS(longjmp, siglongjmp);
VIEWSAN_NEVER_DETOUR("_longjmp");
VIEWSAN_ALIAS(_longjmp, siglongjmp);

}  // namespace viewsan::rt
