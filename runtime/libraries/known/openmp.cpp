// What LLVM's OpenMP library does not tell its tool. See libraries/openmp/.
#include "libraries/effects.hpp"
#include "libraries/known/known.hpp"
#include "libraries/openmp/hosts.hpp"
#include "resources/spans.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::libraries {
namespace {

void asks_for_thread(const Use&) { openmp::note_thread_known(); }

constexpr Row kExports[] = {
    {"omp_get_thread_num* omp_get_ancestor_thread_num*", {before(asks_for_thread, kNothing)}},
};

// It does not free all of its own blocks when it shuts down.
void keeps_block(const Use& use) {
  observe([&](Thread& thread) {
    const Chunk chunk = spans.chunk_at(use.value);
    if (!chunk) return;
    chunk.block->acquisition = thread.acquisition(use.call.caller().origin());
    chunk.block->acquisition.exempt = true;
  });
}

constexpr Row kImports[] = {
    {"malloc", {after(keeps_block, kResult)}},
    // Its threads sleep and wake each other at any time, which is no part of what OpenMP promises.
    {"pthread_mutex_*lock pthread_cond_*wait syscall", {around(ignores_sync, kNothing)}},
};

}  // namespace

constinit const Library kOpenMp{"libomp.* libomp-* libiomp5*", kExports, kImports};

}  // namespace viewsan::rt::libraries
