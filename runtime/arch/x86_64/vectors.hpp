// The sets of vector instructions.
#pragma once

#include <cstddef>

// Each set's name for `gnu::target`, and its width in bytes. The narrowest comes first, and every
// processor has it.
#define VIEWSAN_FOR_EACH_VECTOR_SET(each) each(sse2, 16) each(avx2, 32) each(avx512f, 64)

namespace viewsan::rt::arch {

// How many of the first sets this processor can run.
std::size_t usable_vector_sets();

}  // namespace viewsan::rt::arch
