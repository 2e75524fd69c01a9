// io_uring's system calls, for which libc has no functions.
#include "libraries/rings.hpp"

#include <linux/io_uring.h>

#include "checks/descriptors.hpp"
#include "intercept/rows.hpp"

namespace viewsan::rt {

VIEWSAN_AROUND_SYSTEM_CALL(io_uring_setup) {
  const Word result = real(a, b, c, d, e, f);
  if (!if_done(result)) return result;
  descriptor_opened(as_int(result), DescriptorType::itself, "io_uring_setup", call.caller);
  observe([&](Thread&) {
    libraries::ring_set_up(as_int(result), value_at<io_uring_params>(b).cq_off.tail);
  });
  return result;
}

VIEWSAN_AROUND_SYSTEM_CALL(io_uring_enter) {
  if (as_int(b) != 0) {
    observe([&](Thread& thread) { libraries::ring_submitting(thread, as_int(a)); });
  }
  return real(a, b, c, d, e, f);
}

}  // namespace viewsan::rt
