// Thread cancellation.
#include "checks/cancellation.hpp"

#include "explore/hooks.hpp"
#include "intercept/table.hpp"

namespace viewsan::rt {

VIEWSAN_REPLACE(int, pthread_setcanceltype, int type, int* old) {
  if (type != PTHREAD_CANCEL_DEFERRED && type != PTHREAD_CANCEL_ASYNCHRONOUS) return EINVAL;
  const bool was_asynchronous = set_asynchronous_cancellation(type == PTHREAD_CANCEL_ASYNCHRONOUS);
  if (old != nullptr)
    *old = was_asynchronous ? PTHREAD_CANCEL_ASYNCHRONOUS : PTHREAD_CANCEL_DEFERRED;
  test_asynchronous_cancellation();
  return 0;
}

VIEWSAN_AFTER(pthread_setcancelstate, int /*error*/, int state) {
  if (state == PTHREAD_CANCEL_ENABLE) test_asynchronous_cancellation();
}

VIEWSAN_AFTER(pthread_cancel, int error, pthread_t target) {
  if (error == 0 && !explore::is_explored()) cancellation_requested(target);
}

}  // namespace viewsan::rt
