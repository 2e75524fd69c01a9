// The calls that the pass emits for the bounds of globals, and for accesses that it has compared
// with their objects or that want only some checks.
#include "checks/bad_access.hpp"
#include "checks/globals.hpp"
#include "checks/loading.hpp"
#include "threads/section.hpp"

using namespace viewsan::rt;
namespace contract = viewsan::contract;

void __viewsan_add_globals(const contract::Global* first, const contract::Global* end) {
  LoaderCall::initialising();
  observe([&](Thread&) { add_globals({first, end}); });
}

void __viewsan_outside(const void* address, Size size, u32 is_write, const void* begin,
                       Size object_size, const contract::Object* object) {
  const Section thread;
  if (!thread || size == 0) return;
  const AccessKind kind = is_write != 0 ? AccessKind::write : AccessKind::read;
  report_outside(*thread, kind, Range::of(address, size), Range::of(begin, object_size), *object,
                 CallStack::at(address_of(__builtin_return_address(0))));
}

void __viewsan_check_partly(const void* address, Size size, u32 checks) {
  const Section thread;
  if (!thread) return;
  const AccessKind kind = (checks & contract::as_write) != 0 ? AccessKind::write : AccessKind::read;
  const Origin origin = CallStack::at(address_of(__builtin_return_address(0)));
  Range range = Range::of(address, size);
  if ((checks & contract::for_bounds) != 0) return check_bounds(*thread, range, kind, origin);
  range = plausible_part(range);
  if (const Address forbidden = first_forbidden(range)) range.end = forbidden;
  if (!range.empty()) check_range(*thread, range, kind, origin);
}
