#include "checks/ignoring.hpp"

#include <fmt/core.h>

#include "base/log.hpp"
#include "report/text.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {

SuspendedIgnoring::SuspendedIgnoring() {
  observe([&](Thread& thread) {
    reads_ = std::exchange(thread.ignoring_reads, 0);
    writes_ = std::exchange(thread.ignoring_writes, 0);
    sync_ = std::exchange(thread.ignoring_sync, 0);
  });
}

void SuspendedIgnoring::resume() const {
  if (reads_ == 0 && writes_ == 0 && sync_ == 0) return;
  observe([&](Thread& thread) {
    thread.ignoring_reads += reads_;
    thread.ignoring_writes += writes_;
    thread.ignoring_sync += sync_;
    thread.review_gate();
  });
}

void warn_if_ignoring(const Thread& thread) {
  const bool ignores_accesses = thread.ignoring_reads > 0 || thread.ignoring_writes > 0;
  if (!ignores_accesses && thread.ignoring_sync <= 0) return;
  warn(fmt::format("{} ended while it was ignoring {}: an annotation that begins lacks its end",
                   short_name(thread.id), ignores_accesses ? "accesses" : "synchronisation"));
}

}  // namespace viewsan::rt
