// Plays a trace on the real shadow memory, by the routes that instrumented code takes.
#pragma once

#include <array>

#include "shadow/lifetime.hpp"
#include "shadow/survey.hpp"
#include "support/dispatch.hpp"
#include "sync/sync.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::test {

class RuntimePlayer {
 public:
  // How many plain accesses went each way.
  struct Routes {
    Size cell_hits = 0;
    Size filter_hits = 0;
    Size steps = 0;
    Size read_set_records = 0;
    Size sections = 0;
  };

  // With `owns`, a thread finds the region of each of its plain accesses to be its own.
  explicit RuntimePlayer(bool cosmo, bool owns = false) : host_(*Section()), owns_(owns) {
    select_model(cosmo);
    start(host_);
  }
  RuntimePlayer(const RuntimePlayer&) = delete;

  // The host learns everything, so that the next trace can have the same slots.
  ~RuntimePlayer() {
    switch_to(host_);
    const Section section;
    for (Actor& actor : actors_) {
      if (actor.thread != nullptr) finish(actor);
      host_.views.acquire(actor.last_view);
    }
    reset_range({arena() - kRegionOffset, arena() + (2 * kRegionSize)});
    select_model(false);
  }

  static Address arena() {
    static std::array<u8, 4 * kRegionSize> memory;
    return round_up(address_of(memory.data()) + (2 * kRegionOffset), kRegionSize) - kRegionOffset;
  }
  static Range in_arena(Range offsets) { return {arena() + offsets.begin, arena() + offsets.end}; }

  Time time_of(Size thread) const { return actors_[thread].thread->views.now(); }
  bool has_seen(Size thread, Time time) const {
    return actors_[thread].thread->views.has_seen(time);
  }
  const Routes& routes() const { return routes_; }
  bool is_running(Size thread) const { return actors_[thread].thread != nullptr; }
  std::vector<const ThreadViews*> running_views() const {
    std::vector<const ThreadViews*> all;
    for (const Actor& actor : actors_) {
      if (actor.thread != nullptr) all.push_back(&actor.thread->views);
    }
    return all;
  }

  Faults play(const Action& action) {
    switch_to(*actors_[action.thread].thread);
    const Range range = in_arena(action.range);
    const Origin origin{action.site, 0};
    if (action.verb == Verb::read || action.verb == Verb::write) return access(action);
    if (action.verb == Verb::finish) {
      switch_to(host_);
      finish(actors_[action.thread]);
      return {};
    }
    if (action.verb <= Verb::failed_cas)
      return Dispatch::atomic(action.verb, range, action.order, action.site);
    const Section thread;
    switch (action.verb) {
      case Verb::lock:
        return use_primitive(*thread, range.begin, origin,
                             [&](SyncVariable& sync) { acquire(*thread, sync.stored); });
      case Verb::unlock:
        return use_primitive(*thread, range.begin, origin,
                             [&](SyncVariable& sync) { release(*thread, sync.stored); });
      case Verb::free:
        return free_range(*thread, range);
      case Verb::reuse:
        reset_range(range);
        return {};
      case Verb::fence:
        fence(*thread, action.order);
        return {};
      case Verb::fork:
        start(*thread);
        return {};
      case Verb::join:
        join_thread(*thread, *actors_[action.other].handle);
        return {};
      case Verb::detach:
        detach_thread(*actors_[action.other].handle);
        return {};
      case Verb::wear_slot:
        wear_slot(*thread);
        return {};
      default:
        renew_worn_slots(*thread);
        return {};
    }
  }

 private:
  struct Actor {
    Thread* thread;  // Null once it has finished.
    std::shared_ptr<ThreadHandle> handle;
    View last_view{};
  };

  void start(Thread& parent) {
    Thread& child = fork_thread(parent, {1, 0});
    actors_.push_back({&child, child.handle});
  }

  static void finish(Actor& actor) {
    actor.last_view = actor.thread->views.current();
    finish_thread(*std::exchange(actor.thread, nullptr));
  }

  static bool hits_inline(Range range, bool is_write) {
    u64 difference = 0;
    for_each_piece(range, contract::kGranuleSize, [&](Range piece) {
      const Address cell =
          __viewsan_shadow +
          ((piece.begin & contract::kGranuleAddressMask) * contract::kShadowScale) +
          (is_write ? contract::kWriteCellOffset : contract::kReadCellOffset);
      difference |= (*pointer_to<u64>(cell) ^ __viewsan_thread.tag) &
                    contract::hit_mask(piece.begin % contract::kGranuleSize, piece.size());
    });
    return difference == 0;
  }

  static bool hits_filter_inline(Range word) {
    const contract::FilterLine& line =
        __viewsan_thread.filter[word.begin >> contract::kBlockShift & __viewsan_thread.filter_mask];
    return line.key == contract::filter_key(__viewsan_thread.tag, word.begin) &&
           (~line.bytes[granule_index(word.begin)] & bytes_of(word.begin, word.size())) == 0;
  }

  static void wear_slot(Thread& thread) {
    const Time now = thread.views.now();
    const Epoch late = now.epoch() - (now.epoch() % kCellEpochCount) + Timeline::kLastEpoch - 3;
    thread.views.move_to({now.slot(), std::max(now.epoch(), late)});
  }

  Faults access(const Action& action) {
    const Range range = in_arena(action.range);
    const AccessKind kind = action.verb == Verb::write ? AccessKind::write : AccessKind::read;
    const bool is_word = within_granule(range.begin, range.size());
    if (action.tested_inline && is_word && !writes(kind) && hits_filter_inline(range)) {
      ++routes_.filter_hits;
      return {};
    }
    if (action.tested_inline && hits_inline(range, writes(kind))) {
      ++routes_.cell_hits;
      return {};
    }
    observe([&](Thread&) {
      Region& region = Region::at(range.begin);
      if (!owns_) return region.share();
      region.disown(range.begin);
      region.take_over();
    });
    const Size sections = Dispatch::sections;
    const u64 position = current_thread->trace.position();
    Faults faults = Dispatch::plain(kind, range, action.site);
    if (Dispatch::sections != sections) {
      ++routes_.sections;
    } else if (current_thread->trace.position() != position) {
      ++(load_cell(cells_at(range.begin)->read).is_escape() ? routes_.read_set_records
                                                            : routes_.steps);
    }
    return faults;
  }

  Thread& host_;
  bool owns_;
  std::vector<Actor> actors_;
  Routes routes_;
};

}  // namespace viewsan::rt::test
