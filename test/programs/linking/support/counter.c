#include <stdlib.h>

static volatile int count;
static __thread void* volatile own;
static void* table;

__attribute__((constructor)) static void set_up(void) { table = malloc(8), count = 0; }
__attribute__((destructor)) static void tear_down(void) { free(table); }

void bump(void) { ++count; }
void keep_in_thread(void) { own = malloc(16); }
void* volatile last;
void lose(void) { last = malloc(24), last = NULL; }
void store(volatile int* word) { *word = 1; }
void use_table(void) { (void)*(volatile char*)table; }
void count_in_thread(void) { own = (char*)own + 1; }
