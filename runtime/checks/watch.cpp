#include "checks/watch.hpp"

#include "base/lock.hpp"
#include "shadow/survey.hpp"

namespace viewsan::rt {
namespace {

constinit Lock watches_lock;

std::list<Watch>& watches() {
  static std::list<Watch> instance;
  return instance;
}

// A write is checked before it happens, so its value is taken when the next one is, or on request.
void take_latest_value(Watch& watch) {
  const auto* bytes = pointer_to<const u8>(watch.range.begin);
  if (!mapped_prefix(watch.range).empty())
    watch.history.back().value.assign(bytes, bytes + watch.range.size());
}

}  // namespace

constinit std::atomic<int> watch_count = 0;

Watch* begin_watch(Range range) {
  const std::lock_guard guard(watches_lock);
  Watch& watch = watches().emplace_back(Watch{range, {{{}, kMainThread, kEmptyStack, {}}}});
  ++watch_count;
  Gate::hold_all();
  prevent_write_hits(range);
  return &watch;
}

void end_watch(Watch* watch) {
  const std::lock_guard guard(watches_lock);
  watches().remove_if([&](const Watch& each) { return &each == watch; });
  --watch_count;
  Gate::let_go();
}

Size history_length(Watch& watch) {
  const std::lock_guard guard(watches_lock);
  return watch.history.size();
}

WatchedWrite watched_write(Watch& watch, Size index) {
  const std::lock_guard guard(watches_lock);
  if (index + 1 == watch.history.size()) take_latest_value(watch);
  return watch.history[index];
}

void note_watched_write(Thread& thread, Range range, Origin origin) {
  const std::lock_guard guard(watches_lock);
  for (Watch& watch : watches()) {
    if ((watch.range & range).empty()) continue;
    take_latest_value(watch);
    watch.history.push_back({thread.views.now(), thread.id, thread.calls.intern(origin), {}});
    prevent_write_hits(watch.range);
  }
}

}  // namespace viewsan::rt
