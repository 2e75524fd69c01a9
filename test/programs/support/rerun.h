// For scenarios that check what another run of the same program leaves behind.
#pragma once

#include <sys/wait.h>

#include "scenario.h"

static inline int shell(const char* command) {
  const int status = system(command);
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

// Runs one scenario with these options, and its output in the file `out`.
#define RERUN(id, options) shell("RUN=" #id " VIEWSAN_OPTIONS='" options "' ./program >out 2>&1")
