// The calls that the pass and GCC emit for plain accesses.
#include "checks/memory.hpp"
#include "explore/hooks.hpp"
#include "shadow/dispatch.hpp"

namespace viewsan::rt {
namespace {

struct Program {
  template <AccessKind Kind>
  VIEWSAN_INLINE static void check(Thread& thread, Range range, Origin origin) {
    if (scheduler_hook != nullptr) [[unlikely]] {
      return explore::run_access(thread, range, Kind, origin);
    }
    ReportingClient::check<Kind>(thread, range, origin);
  }

  VIEWSAN_INLINE static Origin origin() {
    return CallStack::at(address_of(__builtin_return_address(0)));
  }
};

// A second argument that adds nothing to the size. The stages can only hand on what they are given.
struct Vtable {
  Address address;

  friend Size operator+(Size width, Vtable /*unused*/) { return width; }
};

}  // namespace
}  // namespace viewsan::rt

using namespace viewsan::rt;

#define VIEWSAN_WORD_ENTRY(kind, width)                                             \
  void __viewsan_##kind##width##_missed(const void* pointer) {                      \
    VIEWSAN_NEXT WordStages<AccessKind::kind, width, Program>::after_miss(pointer); \
  }                                                                                 \
  void __viewsan_##kind##width(const void* pointer) {                               \
    VIEWSAN_NEXT WordStages<AccessKind::kind, width, Program>::untested(pointer);   \
  }

#define VIEWSAN_ENTRIES(kind)                                                     \
  VIEWSAN_WORD_ENTRY(kind, 1)                                                     \
  VIEWSAN_WORD_ENTRY(kind, 2)                                                     \
  VIEWSAN_WORD_ENTRY(kind, 4)                                                     \
  VIEWSAN_WORD_ENTRY(kind, 8)                                                     \
  void __viewsan_##kind##_range(const void* pointer, Size size) {                 \
    VIEWSAN_NEXT RangeStages<AccessKind::kind, Program>::untested(pointer, size); \
  }

VIEWSAN_ENTRIES(read)
VIEWSAN_ENTRIES(write)

// GCC makes no test inline. Its code does not mind that more registers are preserved than it asks.
#define VIEWSAN_FOR_GCC extern "C" [[gnu::visibility("default"), clang::preserve_most]] void
#define VIEWSAN_SAME_AS(original, name, ...) \
  VIEWSAN_FOR_GCC name [[gnu::alias(original)]] (__VA_ARGS__);
#define VIEWSAN_GCC_WORD(kind, width)                                           \
  VIEWSAN_SAME_AS("__viewsan_" #kind #width, __tsan_##kind##width, const void*) \
  VIEWSAN_SAME_AS("__viewsan_" #kind #width, __tsan_volatile_##kind##width, const void*)
#define VIEWSAN_GCC_ENTRIES(kind)                                                \
  VIEWSAN_GCC_WORD(kind, 1)                                                      \
  VIEWSAN_GCC_WORD(kind, 2)                                                      \
  VIEWSAN_GCC_WORD(kind, 4)                                                      \
  VIEWSAN_GCC_WORD(kind, 8)                                                      \
  VIEWSAN_FOR_GCC __tsan_##kind##16(const void* pointer) {                       \
    VIEWSAN_NEXT WordStages<AccessKind::kind, 16, Program>::untested(pointer);   \
  }                                                                              \
  VIEWSAN_SAME_AS("__tsan_" #kind "16", __tsan_volatile_##kind##16, const void*) \
  VIEWSAN_SAME_AS("__viewsan_" #kind "_range", __tsan_##kind##_range, const void*, Size)

VIEWSAN_GCC_ENTRIES(read)
VIEWSAN_GCC_ENTRIES(write)
VIEWSAN_SAME_AS("__viewsan_read8", __tsan_vptr_read, const void*)

// As in the pass, a store of the vtable pointer that the object has already is only a read.
VIEWSAN_FOR_GCC __tsan_vptr_update(const void* pointer, Vtable vtable) {
  if (*static_cast<const Address*>(pointer) == vtable.address) {
    VIEWSAN_NEXT Stages<AccessKind::read, 8, Program, Vtable>::untested(pointer, vtable);
  }
  VIEWSAN_NEXT Stages<AccessKind::write, 8, Program, Vtable>::untested(pointer, vtable);
}
