// What every call on a stream does: it uses the `FILE`, and may reach its descriptor.
#pragma once

#include <unistd.h>

#include <cstdio>

#include "intercept/table.hpp"

namespace viewsan::rt {

void writing_to(const Call& call, const FILE* stream);
void read_from(const Call& call, const FILE* stream);
// Before a call that writes out what is buffered, if anything is.
void flushing(const Call& call, const FILE* stream);
void flushing_all();

}  // namespace viewsan::rt
