// A suppression hides what it would under ThreadSanitizer or LeakSanitizer, and no more. Each
// scenario runs with the rule that should hide its fault, and with one that should not.
// case: clean plain-library=support/vendor.c -lvendor
// case: data-race env:RUN=copy plain-library=support/vendor.c -lvendor
// expect: #0 memcpy\n +#1 copy_into .*suppressions.c[\s\S]*not seen, .*\n +#0 strlen\n +#1 measure
// case: data-race env:RUN=callback plain-library=support/vendor.c -lvendor
// expect: not seen, .*\n.*#0 write_data .*\n +#1 vendor_visit \(.*libvendor.so\)\n +#2 visit
#include "../support/rerun.h"

#include <fcntl.h>

void vendor_init(void);
int vendor_visit(void (*visit)(void));

const char* __tsan_default_suppressions(void) { return getenv("RULE"); }

#define HIDES(rule, id) CHECK((setenv("RULE", rule, 1), RERUN(id, "")) == 0)
#define SHOWS(rule, id) CHECK((setenv("RULE", rule, 1), RERUN(id, "")) == 66)
#define APART __attribute__((noinline, disable_tail_calls))

static char text[64] = "text";
static volatile size_t length = 32;
static volatile int data;
static int* table;

static void measure(void) { KEEP(strlen(text)); }
APART static void copy_into(void) { memcpy(text, "a string that is at least that long", length); }
ALONE(copy) { unordered(measure, copy_into); }

ALONE(lost_copy) {
  for (int i = 0; i < 4; ++i) KEEP(strdup(text));
}

ALONE(closed_twice) {
  const int descriptor = open("/dev/null", O_RDONLY);
  close(descriptor), close(descriptor);
}

SCENARIO(by_the_c_librarys_function) {
  HIDES("race:^memcpy$", copy), HIDES("race_top:^strlen$", copy), SHOWS("race:memmove", copy);
  HIDES("leak:^strdup$", lost_copy), SHOWS("leak:calloc", lost_copy);
  HIDES("race:^close$", closed_twice);
}

APART static void write_data(void) { data = 1; }
APART static void visit(void) { vendor_visit(write_data); }
ALONE(callback) { unordered(visit, write_data); }
ALONE(vendors_leak) { join(start(vendor_init)); }
APART static void set_up_vendor(void) { vendor_init(); }
ALONE(vendors_leak_by_name) { join(start(set_up_vendor)); }

SCENARIO(by_a_prebuilt_library) {
  HIDES("race:libvendor.so", callback), SHOWS("called_from_lib:libvendor.so", callback);
  HIDES("leak:^vendor_init$", vendors_leak_by_name), HIDES("leak:libvendor.so", vendors_leak);
}

APART static void make_table(void) { table = calloc(4, sizeof *table); }
static inline void bump(void) { ++table[0]; }
APART static void serve(void) { bump(); }
APART static void reset(void) { table[0] = 0; }
ALONE(on_the_heap) { make_table(), unordered(serve, reset); }

SCENARIO(only_by_the_accesses) {
  HIDES("race:^serve$", on_the_heap), SHOWS("race:make_table", on_the_heap);
  HIDES("race_top:^bump$", on_the_heap), SHOWS("race_top:^serve$", on_the_heap);
  SHOWS("called_from_lib:program", on_the_heap);
}

static volatile long known_slot, other_slot;
static volatile long* const slots[] = {&known_slot, &other_slot};
static volatile int slot_count = 2;

APART static void set(volatile long* slot) { *slot = 1; }
APART static void known(void) { set(&known_slot); }
APART static void other(void) { set(&other_slot); }
static void set_both(void) { known(), other(); }
static void get_both(void) {
  for (int i = 0; i < slot_count; ++i) KEEP(*slots[i]);
}
ALONE(shared_helper) { unordered(set_both, get_both); }

SCENARIO(never_another_race_at_the_same_lines) {
  SHOWS("race:^known$", shared_helper), SHOWS("race:^known_slot$", shared_helper);
  HIDES("race:^known$\nrace:^other_slot$", shared_helper);
}
