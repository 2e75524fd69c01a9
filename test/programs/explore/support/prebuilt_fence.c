// Built without the pass.
#include <stdatomic.h>

static atomic_int posted;

void prebuilt_fence(void) { atomic_thread_fence(memory_order_seq_cst); }
void prebuilt_fence_between(void (*first)(void), void (*second)(void)) {
  first();
  atomic_thread_fence(memory_order_seq_cst);
  second();
  atomic_signal_fence(memory_order_seq_cst);  // No tail call.
}
int prebuilt_is_itself(int (*function)()) { return function == prebuilt_is_itself; }
void prebuilt_post(void) { posted = 1; }
int prebuilt_is_posted(void) { return posted; }
