// Built without the pass.
#include <stdatomic.h>

static atomic_int posted;

void prebuilt_fence(void) { atomic_thread_fence(memory_order_seq_cst); }
void prebuilt_post(void) { posted = 1; }
int prebuilt_is_posted(void) { return posted; }
