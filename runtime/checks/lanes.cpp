#include "checks/lanes.hpp"

#include <fmt/core.h>

#include <map>

#include "checks/place.hpp"
#include "report/symbolizer.hpp"
#include "report/text.hpp"
#include "sync/atomics.hpp"

namespace viewsan::rt {
namespace {

using Type = LaneEdge::Type;

// Each costs a copy of its trace.
constexpr Size kMostBystanders = 16;

// A place in a lane: an index into the thread's past, or before or after all of them.
using Position = std::ptrdiff_t;
constexpr Position kBeforeAll = -1;
constexpr Position kNow = Trace::kLargestCapacity;

Stack only_users_frame(const Stack& stack) {
  return stack.empty() ? Stack{} : Stack{*user_frame(stack)};
}

bool is_exclusive(const Event& lock) {
  return static_cast<LockMode>(lock.detail) == LockMode::exclusive;
}

bool is_release(const Event& event) {
  return event.type == EventType::unlock ||
         (event.type == EventType::atomic_write && releases(order_of(event)));
}

std::string action_of(const Event& event) {
  if (event.type == EventType::lock || event.type == EventType::unlock) {
    return fmt::format("{} {}{}", event.type == EventType::lock ? "Lock" : "Unlock",
                       name_of_object(event.address, "lock"),
                       is_exclusive(event) ? "" : " (shared)");
  }
  const bool has_read = std::bit_cast<AtomicDetail>(event.detail).store_time != 0;
  const char* verb = event.type == EventType::atomic_read ? "Load" : has_read ? "Update" : "Store";
  return fmt::format("{} {} ({})", verb, name_of_object(event.address, "atomic"),
                     name_of(order_of(event)));
}

struct Lane {
  ThreadId thread;
  const Past& past;
  std::map<Position, LaneEvent> events{};

  Position position_of(const Event& event) const { return &event - past.events.data(); }

  // A trace passes from thread to thread.
  bool made(const Event& event) const {
    return event.type != EventType::frame && occupant_at(event.time).id == thread;
  }

  // An unlock has no site, but the call's check of the lock, which follows it, has.
  Stack site_of(const Event& event) const {
    if (event.type != EventType::unlock) return only_users_frame(stack_of(past, event));
    const auto rest = std::span(past.events).subspan(position_of(event) + 1);
    const auto next =
        std::ranges::find_if(rest, [](const Event& each) { return each.type != EventType::frame; });
    const bool is_check = next != rest.end() && next->type == EventType::atomic_read &&
                          next->address == event.address && next->time == event.time;
    return is_check ? only_users_frame(stack_of(past, *next)) : Stack{};
  }

  Position show(const Event& event, std::string action) {
    events.try_emplace(position_of(event), LaneEvent{thread, std::move(action), site_of(event)});
    return position_of(event);
  }
  Position show(const Event& event) { return show(event, action_of(event)); }
};

class Drawing {
 public:
  Drawing(const Thread& thread, const Past& past, const Recollection& earlier)
      : thread_(thread),
        earlier_(earlier),
        own_{thread.id, past},
        other_{earlier.thread(), earlier.past()} {
    for (const ThreadHandle& handle : open_handles()) {
      const bool races = handle.id == own_.thread || handle.id == other_.thread;
      if (races && handle.creation.stack != kEmptyStack) starts_[handle.id] = handle.creation;
    }
  }

  Lanes draw(const Gap& gap) {
    const Event* event = earlier_.event();
    const Position access = event == nullptr ? kBeforeAll : other_.position_of(*event);
    other_.events[access] = {other_.thread, "", {}, gap.earlier_remark, 1};
    own_.events[kNow] = {own_.thread, "", {}, gap.own_remark, 0};
    if (event != nullptr) {
      link_what_this_thread_saw(access);
      link_what_the_other_saw(access);
    }
    links_.push_back(gap.store == nullptr ? Link{Type::missing, &other_, access, &own_, kNow}
                                          : Link{Type::missing, &other_, other_.show(*gap.store),
                                                 &own_, own_.show(*gap.load)});
    return interleave();
  }

 private:
  struct Link {
    Type type;
    const Lane* source;
    Position from;
    const Lane* target;
    Position to;
  };

  bool started(const Lane& parent, const Lane& child) const {
    return starts_.contains(child.thread) && starts_.at(child.thread).thread == parent.thread;
  }

  // The view names the other thread's last release that has arrived, by whatever way.
  void link_what_this_thread_saw(Position access) {
    const Time time = earlier_.record().time;
    const Time seen(time.slot(), thread_.views.current()[time.slot()]);
    if (seen.epoch() == 0 || seen.epoch() >= time.epoch()) return;
    const Event* last = nullptr;
    for (const Event& event : std::span(other_.past.events).first(access)) {
      if (event.time == seen && (last == nullptr || !is_release(*last))) last = &event;
    }
    if (last == nullptr || !other_.made(*last)) return;
    if (!is_release(*last)) {
      // It may be the start itself that ended this epoch, and no trace tells.
      if (started(other_, own_) || !last->is_access()) return;
      const std::string action = "Seen by " + short_name(own_.thread) + " up to here";
      links_.push_back({Type::view, &other_, other_.show(*last, action), &own_, kNow});
      return;
    }
    const bool is_lock = last->type == EventType::unlock;
    const Event* acquire = is_lock ? lock_after(*last) : load_of(*last);
    links_.push_back({acquire == nullptr ? Type::view
                      : is_lock          ? Type::lock
                                         : Type::atomic,
                      &other_, other_.show(*last), &own_,
                      acquire == nullptr ? kNow : own_.show(*acquire)});
  }

  const Event* load_of(const Event& store) const {
    for (const Event& load : own_.past.events) {
      if (store_read_by(load, other_.thread, other_.past) == &store && acquires(order_of(load)) &&
          own_.made(load)) {
        return &load;
      }
    }
    return nullptr;
  }

  // This thread's latest hold of the lock came after the unlock if it still lasts, or if there is
  // no other way for the unlock to have come into its view.
  const Event* lock_after(const Event& unlock) const {
    const Event* lock = nullptr;
    for (const Event& event : own_.past.events) {
      if (event.type == EventType::lock && event.address == unlock.address) lock = &event;
    }
    if (lock == nullptr || !own_.made(*lock) || !(is_exclusive(*lock) || is_exclusive(unlock))) {
      return nullptr;
    }
    const bool is_held = std::ranges::count(thread_.held, unlock.address, &HeldLock::address) != 0;
    return is_held || !may_have_been_relayed(unlock) ? lock : nullptr;
  }

  bool may_have_been_relayed(const Event& unlock) const {
    const View& view = thread_.views.current();
    Size bystanders = 0;
    for (Slot slot = 0, width = view.epochs().size(); slot < width; ++slot) {
      if (view[slot] == 0 || slot == unlock.time.slot() || slot == thread_.views.now().slot()) {
        continue;
      }
      const Occupant occupant = occupant_at({slot, view[slot]});
      if (++bystanders > kMostBystanders || occupant_at({slot, 1}).id != occupant.id) return true;
      const Past past = occupant.trace->snapshot();
      if (!past.is_complete || std::ranges::any_of(past.events, [&](const Event& event) {
            return event.type == EventType::lock && event.address == unlock.address &&
                   event.time.slot() == slot && view.covers(event.time);
          })) {
        return true;
      }
    }
    return false;
  }

  // The other thread's view at its access is gone, so only a load can say what it had seen.
  void link_what_the_other_saw(Position access) {
    for (Position at = access; at-- > 0;) {
      const Event& load = other_.past.events[at];
      const Event* store = store_read_by(load, own_.thread, own_.past);
      if (store == nullptr || !is_release(*store) || !acquires(order_of(load)) ||
          !other_.made(load)) {
        continue;
      }
      // No trace says whether this thread started the other before the store or after it.
      if (started(own_, other_)) starts_.erase(other_.thread);
      links_.push_back({Type::atomic, &own_, own_.show(*store), &other_, other_.show(load)});
      return;
    }
  }

  // Starts come first: all else that is shown of a parent depends on its child, or is unseen by it.
  Lanes interleave() const {
    Lanes lanes;
    for (const auto& [child, start] : starts_) {
      lanes.edges.push_back({Type::start, lanes.events.size(), lanes.events.size() + 1});
      lanes.events.push_back({start.thread, "Start " + short_name(child),
                              only_users_frame(symbolize(code_addresses(start.stack)))});
      lanes.events.push_back({child, "Begin"});
    }
    std::map<std::pair<const Lane*, Position>, Size> placed;
    const auto place_next = [&](const Lane& lane) {
      for (const auto& [position, event] : lane.events) {
        if (placed.contains({&lane, position})) continue;
        for (const Link& link : links_) {
          const bool arrives = link.target == &lane && link.to == position;
          if (arrives && !placed.contains({link.source, link.from})) return false;
        }
        placed[{&lane, position}] = lanes.events.size();
        lanes.events.push_back(event);
        return true;
      }
      return false;
    };
    // This thread's access waits for the missing edge, which leaves from the other's last event.
    while (place_next(own_) || place_next(other_)) {
    }
    if (placed.size() != own_.events.size() + other_.events.size()) return {};
    for (const Link& link : links_) {
      lanes.edges.push_back(
          {link.type, placed.at({link.source, link.from}), placed.at({link.target, link.to})});
    }
    return lanes;
  }

  const Thread& thread_;
  const Recollection& earlier_;
  Lane own_;
  Lane other_;
  std::map<ThreadId, Acquisition> starts_;
  std::vector<Link> links_;
};

}  // namespace

Lanes draw_lanes(const Thread& thread, const Past& past, const Recollection& earlier,
                 const Gap& gap) {
  return Drawing(thread, past, earlier).draw(gap);
}

}  // namespace viewsan::rt
