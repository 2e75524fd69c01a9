// RUN: printf '[thread]\nfun:listed*\n[address]\nfun:listed*\n[memory]\nfun:other\n' > functions
// RUN: compile -O2 -mllvm -viewsan-ignorelist=functions | check_all
// RUN: echo 'src:*/ignore_list_*.c' > files
// RUN: compile -O2 -mllvm -viewsan-ignorelist=files | check_all --check-prefix=FILE
// RUN: compile -O2 -g -mllvm -viewsan-ignorelist=files | check_all --check-prefix=FILE
// RUN: printf 'fun:*\nfun:other=sanitize\nsrc:*\nsrc:*/ignore_list_*.c=sanitize\n' > allowed
// RUN: compile -O2 -g -mllvm -viewsan-ignorelist=allowed | check_all
// RUN: printf 'fun:other=sanitize\nfun:*\n' > overruled
// RUN: compile -O2 -mllvm -viewsan-ignorelist=overruled | check_all --check-prefix=FILE
// RUN: ! compile -mllvm -viewsan-ignorelist=absent 2> errors && check --check-prefix=ERROR < errors
// ERROR: error: ViewSanitizer: bad ignore list: {{.*}}absent
int shared;

void listed_function(void) { shared = 1; }

// CHECK-LABEL: @other(
// CHECK: call {{.*}}@__viewsan_write4
// FILE: @other(
void other(void) { shared = 2; }
