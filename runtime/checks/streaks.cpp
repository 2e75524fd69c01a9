#include "checks/streaks.hpp"

#include "checks/memory.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// A streak grows while its thread runs, one end at a time, and is whole after each.
void check_held_back(Thread& thread, const OpenStreak& open) {
  const auto load = [](const u64& word) {
    return std::atomic_ref(const_cast<u64&>(word)).load(std::memory_order_relaxed);
  };
  Range range{load(open.streak->begin), load(open.streak->end)};
  const Origin origin{open.streak->site, open.depth};
  if (!writes(open.kind)) return check_range<AccessKind::read>(thread, range, origin);
  // A write's history goes on only if all that it replaces is alike, and the first miss has made
  // its granule differ.
  if (const Address head = round_up(range.begin, kGranuleSize);
      range.begin < head && head < range.end) {
    check_range<AccessKind::write>(thread, {std::exchange(range.begin, head), head}, origin);
  }
  check_range<AccessKind::write>(thread, range, origin);
}

}  // namespace

void open_streak(Thread& thread, const contract::Streak& streak, AccessKind kind) {
  thread.streaks.push_back({&streak, __viewsan_thread.depth, kind});
}

void close_streak(Thread& thread, const contract::Streak& streak, AccessKind kind) {
  thread.streaks.erase_if([&](const OpenStreak& open) { return open.streak == &streak; });
  check_held_back(thread, {&streak, __viewsan_thread.depth, kind});
}

SuspendedStreaks::SuspendedStreaks() {
  observe([&](Thread& thread) {
    for (const OpenStreak& open : thread.streaks) check_held_back(thread, open);
    streaks_ = std::exchange(thread.streaks, {});
  });
}

void SuspendedStreaks::resume() {
  if (!streaks_.empty()) observe([&](Thread& thread) { thread.streaks = std::move(streaks_); });
}

void check_streaks_of_all_threads(Thread& self) {
  const WorldStop stop(self);
  for (Thread* thread : live_threads()) {
    for (const OpenStreak& open : thread->streaks) check_held_back(*thread, open);
  }
}

}  // namespace viewsan::rt
