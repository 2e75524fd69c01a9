// The calls that the pass emits for plain accesses.
#include "checks/memory.hpp"
#include "shadow/dispatch.hpp"

namespace viewsan::rt {
namespace {

struct Program : ReportingClient {
  VIEWSAN_INLINE static Origin origin() {
    return CallStack::at(address_of(__builtin_return_address(0)));
  }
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
