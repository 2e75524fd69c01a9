// The annotations on views in <viewsan/viewsan.h>.
#include <viewsan/viewsan.h>

#include <set>

#include "checks/observation.hpp"
#include "checks/watch.hpp"
#include "report/symbolizer.hpp"
#include "sync/atomics.hpp"
#include "threads/section.hpp"

using namespace viewsan::rt;

struct viewsan_view : View {};  // NOLINT(readability-identifier-naming)

namespace {

View value_of(const viewsan_view* view) { return view == nullptr ? View() : View(*view); }
Watch& as_watch(viewsan_watch* watch) { return *reinterpret_cast<Watch*>(watch); }

// The program may keep the pointer for good.
const char* lasting(const std::string& text) {
  static Lock lock;
  static std::set<std::string> texts;
  const std::lock_guard guard(lock);
  return texts.insert(text).first->c_str();
}

}  // namespace

viewsan_view* viewsan_view_current() {
  const Section thread;
  return thread ? new viewsan_view{snapshot(*thread)} : nullptr;
}

viewsan_view* viewsan_view_stored(const volatile void* atomic, Size size) {
  const Section thread;
  return thread ? new viewsan_view{stored_view_at(Range::of(atomic, size))} : nullptr;
}

viewsan_view* viewsan_view_join(const viewsan_view* one, const viewsan_view* other) {
  const Section section;
  auto* joined = new viewsan_view{value_of(one)};
  joined->join(value_of(other));
  return joined;
}

void viewsan_view_free(viewsan_view* view) {
  const Section section;
  delete view;
}

int viewsan_view_within(const viewsan_view* inner, const viewsan_view* outer) {
  const Section section;
  return value_of(inner) <= value_of(outer);
}

int viewsan_has_seen(const viewsan_view* view) {
  const Section thread;
  return !thread || value_of(view) <= thread->views.current();
}

int viewsan_has_seen_latest(const volatile void* object, Size size) {
  const Section thread;
  return !thread || has_seen_latest(*thread, Range::of(object, size));
}

Size viewsan_view_format(const viewsan_view* view, char* text, Size room) {
  const Section section;
  const std::string whole = format_view(value_of(view));
  if (room != 0) text[whole.copy(text, room - 1)] = 0;
  return whole.size();
}

viewsan_watch* viewsan_watch_begin(const volatile void* object, Size size) {
  const Section section;
  return reinterpret_cast<viewsan_watch*>(begin_watch(Range::of(object, size)));
}

void viewsan_watch_end(viewsan_watch* watch) {
  const Section section;
  if (watch != nullptr) end_watch(&as_watch(watch));
}

int viewsan_watch_read(viewsan_watch* watch, Size index, viewsan_write* write, void* value) {
  const Section thread;
  const KeepErrno keep_errno;
  if (!thread || watch == nullptr || index >= history_length(as_watch(watch))) return 0;
  const WatchedWrite entry = watched_write(as_watch(watch), index);
  const Stack stack = symbolize(code_addresses(entry.stack));
  const Frame frame = stack.empty() ? Frame() : *user_frame(stack);
  *write = {lasting(frame.file), frame.line, entry.thread, thread->views.has_seen(entry.time)};
  if (value != nullptr) std::ranges::copy(entry.value, static_cast<u8*>(value));
  return 1;
}
