#include "libraries/binding/visits.hpp"

#include <fmt/core.h>

#include "libraries/dynamic_section.hpp"
#include "libraries/row.hpp"
#include "report/text.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::libraries {
namespace {

// A visit is kept as a frame of the library, at a depth that is no part of any stack.
constexpr u32 kVisitDepth = (1U << 14) - 1;

constinit std::vector<LinkMap> visited;
VIEWSAN_TLS Address last_library = 0;
VIEWSAN_TLS u64 last_position = 0;

bool is_repeat(const Stub& stub) {
  const Thread* thread = current_thread;
  return thread == nullptr ||
         (stub.library == last_library && thread->trace.position() == last_position);
}

// This calls nothing in libc that would clear the upper halves of vector arguments.
void visits(const Use& use) {
  const Address library = use.call.stub().library;
  observe([&](Thread& thread) {
    thread.log_context(0);
    thread.trace.append_frame(library, kVisitDepth);
    last_library = library;
    last_position = thread.trace.position();
  });
}

constexpr Row kVisit{.steps = {before(visits, kNothing)}, .skips = is_repeat};

bool has_visited(std::span<const Event> events, ThreadId thread, const LinkMap& library) {
  return std::ranges::any_of(events, [&](const Event& event) {
    return event.type == EventType::frame && event.depth == kVisitDepth &&
           event.address == library.extent.begin && occupant_at(event.time).id == thread;
  });
}

// A thread of the library's own is inside it whenever it does not run the program's code.
bool was_started_by(const rt::Step& step, const LinkMap& library) {
  return std::ranges::any_of(step.thread.started_at, [&](const Frame& frame) {
    return frame.module == library.entry->l_name;
  });
}

// The thread's events since it last touched the byte before its latest visit.
std::span<const Event> since_last_touch(const Past& past, Address byte) {
  std::span events(past.events);
  const auto touches = [&](const Event& event) { return event.touches(byte); };
  const auto latest = std::find_if(events.rbegin(), events.rend(),
                                   [&](const Event& event) { return event.depth == kVisitDepth; });
  return {std::find_if(latest, events.rend(), touches).base(), events.end()};
}

}  // namespace

void note_visits_to(const std::vector<LinkMap>& libraries) {
  visited = libraries;
  for (const LinkMap& map : LinkMap::all()) {
    if (role_at(map.extent.begin) != ModuleRole::program) continue;
    const DynamicSection module(map);
    if (!module.is_checked()) continue;
    for (const Import& import : module.imports()) {
      const Address function = import.is_only_called ? module.resolve(import) : 0;
      for (const LinkMap& library : libraries) {
        if (!library.extent.contains(function)) continue;
        overwrite(import.slot, address_of_stub({function, &kVisit, library.extent.begin}));
      }
    }
  }
}

std::optional<Hint> suggest_declaration(const Finding& race, const Thread& thread, const Past& past,
                                        const Recollection& earlier) {
  std::span afterwards(earlier.past().events);
  if (earlier.event() != nullptr)
    afterwards = afterwards.subspan(earlier.event() - afterwards.data());
  for (const LinkMap& library : visited) {
    const bool left = has_visited(afterwards, earlier.thread(), library) ||
                      was_started_by(race.steps[1], library);
    const bool came = has_visited(since_last_touch(past, earlier.byte()), thread.id, library) ||
                      was_started_by(race.steps[0], library);
    if (!left || !came) continue;
    const std::string_view path = library.entry->l_name;
    const std::string_view name = path.substr(path.rfind('/') + 1);
    const bool needs_quotes = name.find_first_of(" \t:,") != std::string_view::npos;
    return Hint{
        fmt::format("{} and {} were both inside {}, which is not checked, between the accesses.",
                    short_name(earlier.thread()), short_name(thread.id), name),
        fmt::format("If it orders the threads that call it, add to VIEWSAN_OPTIONS: "
                    "ordered_by={0}{1}{0}",
                    needs_quotes ? "\"" : "", name)};
  }
  return std::nullopt;
}

}  // namespace viewsan::rt::libraries
