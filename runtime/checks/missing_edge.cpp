#include "checks/missing_edge.hpp"

#include <fmt/core.h>

#include "base/options.hpp"
#include "checks/guards.hpp"
#include "checks/lanes.hpp"
#include "checks/library_hooks.hpp"
#include "checks/place.hpp"
#include "report/reporter.hpp"
#include "report/symbolizer.hpp"

namespace viewsan::rt {
namespace {

struct Explanation {
  Hint hint;
  Gap gap;
};

std::string order_and_place(const Past& past, const Event& event) {
  return fmt::format("{}, {}", name_of(order_of(event)),
                     place_of(stack_of(past, event), text_style()));
}

// The store that `load` read, if the earlier thread made it after the earlier access.
const Event* later_store_read_by(const Event& load, const Recollection& earlier) {
  const Event* store = store_read_by(load, earlier.thread(), earlier.past());
  const Time access = earlier.record().time;
  if (store == nullptr || store->time.slot() != access.slot() ||
      store->time.epoch() < access.epoch()) {
    return nullptr;
  }
  return earlier.event() == nullptr || earlier.event() < store ? store : nullptr;
}

// A relaxed store after a release fence passes the access on as well as a release store does.
std::optional<std::string> advice_for(const Thread& thread, const Recollection& earlier,
                                      const Event& load, const Event& store) {
  const bool load_is_strong = acquires(order_of(load));
  if (load_is_strong && releases(order_of(store))) return std::nullopt;
  const bool updates = load.type == EventType::atomic_write;
  const std::string fix_load =
      fmt::format("the {} {}", updates ? "read-modify-write" : "load",
                  updates && releases(order_of(load)) ? "acq_rel" : "acquire");
  const std::string fix_store =
      acquires(order_of(store)) ? "the store acq_rel" : "the store release";
  if (load_is_strong) return fmt::format("Make {}.", fix_store);
  if (releases(order_of(store))) {
    return fmt::format("Make {}, or follow it with an acquire fence.", fix_load);
  }
  if (thread.views.for_acquire_fence().covers(earlier.record().time)) {
    return fmt::format("Put an acquire fence before the access, or make {} and {}.", fix_store,
                       fix_load);
  }
  return fmt::format("Make {} and {}.", fix_store, fix_load);
}

std::optional<Explanation> weak_atomic(const Thread& thread, const Past& past,
                                       const Recollection& earlier) {
  for (auto load = past.events.rbegin(); load != past.events.rend(); ++load) {
    const Event* store = later_store_read_by(*load, earlier);
    if (store == nullptr || occupant_at(load->time).id != thread.id) continue;
    const std::optional<std::string> advice = advice_for(thread, earlier, *load, *store);
    if (!advice) continue;
    return Explanation{
        {fmt::format("{} read {} ({}) from {}'s store ({}).", short_name(thread.id),
                     name_of_object(load->address, "atomic"), order_and_place(past, *load),
                     short_name(earlier.thread()), order_and_place(earlier.past(), *store)),
         *advice},
        {.store = store, .load = &*load}};
  }
  return std::nullopt;
}

std::string taken_at(StackId stack) {
  return place_of(symbolize(code_addresses(stack)), text_style());
}

std::optional<Explanation> missing_lock(const Thread& thread, const Past& past,
                                        const Recollection& earlier) {
  const std::optional<Guard> guard = likely_guard(thread, past, earlier);
  if (!guard) return std::nullopt;
  const std::string self = short_name(thread.id);
  const std::string other = short_name(earlier.thread());
  const std::string name = name_of_object(guard->address, "lock");
  if (guard->holder == Guard::Holder::both) {
    const std::string remark = "holding " + name + " only for reading";
    return Explanation{{fmt::format("both threads held {} only for reading.", name),
                        "Hold it for writing around the write."},
                       {.earlier_remark = remark, .own_remark = remark}};
  }
  if (guard->holder == Guard::Holder::earlier) {
    return Explanation{
        {fmt::format("{} held {} (taken at {}), and {} does not.", other, name,
                     taken_at(guard->taken_at), self),
         guard->mode == LockMode::shared ? "Hold it for writing here." : "Hold it here too."},
        {.earlier_remark = "holding " + name, .own_remark = "without " + name}};
  }
  return Explanation{{fmt::format("{} holds {} (taken at {}), and {} did not.", self, name,
                                  taken_at(guard->taken_at), other),
                      "Hold it there too."},
                     {.earlier_remark = "without " + name, .own_remark = "holding " + name}};
}

}  // namespace

void add_missing_edge(Finding& race, const Thread& thread, const Recollection& earlier) {
  const Past past = thread.trace.snapshot();
  std::optional<Explanation> explanation = missing_lock(thread, past, earlier);
  if (!explanation) explanation = weak_atomic(thread, past, earlier);
  if (explanation) race.hint = explanation->hint;
  library_hooks.explain(race, thread, past, earlier);
  // The text has no lanes.
  if (!options().json_path.empty()) {
    race.lanes = draw_lanes(thread, past, earlier, explanation ? explanation->gap : Gap{});
  }
}

}  // namespace viewsan::rt
