// RUN: compile --target=x86_64-linux-gnu > /dev/null
// RUN: ! compile --target=aarch64-linux-gnu 2> errors && check < errors
// RUN: ! compile --target=x86_64-linux-gnux32 2> errors && check < errors
// RUN: ! compile --target=x86_64-apple-macos 2> errors && check < errors
// CHECK: error: ViewSanitizer supports only x86-64 Linux, not '{{.+}}'
int shared;
