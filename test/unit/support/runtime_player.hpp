// Plays a trace on the real shadow memory, by the routes that instrumented code takes.
#pragma once

#include <array>
#include <cstring>

#include "races/atomics.hpp"
#include "races/sync.hpp"
#include "support/action.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::test {

class RuntimePlayer {
 public:
  struct Shortcuts {
    Size inline_hits = 0;
    Size repeats = 0;
    Size own_words = 0;
    Size shared_words = 0;
    Size sheet_reads = 0;
    Size sheet_hits = 0;
    Size short_ranges = 0;
    Size whole_granules = 0;
    Size cleared = 0;
    Size listed_loads = 0;
    Size loads_of_halves = 0;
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
  const Shortcuts& shortcuts() const { return shortcuts_; }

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
    const Section thread;
    switch (action.verb) {
      case Verb::lock:
        return use_primitive(*thread, range.begin, origin,
                             [&](SyncObject& sync) { acquire(*thread, sync.stored); });
      case Verb::unlock:
        return use_primitive(*thread, range.begin, origin,
                             [&](SyncObject& sync) { release(*thread, sync.stored); });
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
        thread->views.move_to({thread->views.now().slot(),
                               std::max(thread->views.now().epoch(), Timeline::kLastEpoch - 3)});
        return {};
      default:
        return operate(*thread, action);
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

  static bool hits_on_sheet(Range word) {
    if (__viewsan_thread.sheets == nullptr) return false;
    const Address sheet = address_of(__viewsan_thread.sheets) + contract::sheet_offset(word.begin);
    const u8 unread =
        *pointer_to<u8>(sheet + contract::kSheetBytesOffset + granule_in_line(word.begin));
    return *pointer_to<u64>(sheet) == contract::sheet_key(__viewsan_thread.tag, word.begin) &&
           (unread & bytes_of(word.begin, word.size())) == 0;
  }

  Faults access(const Action& action) {
    const Range range = in_arena(action.range);
    const AccessKind kind = action.verb == Verb::write ? AccessKind::write : AccessKind::read;
    const bool is_word = action.tested_inline && within_granule(range.begin, range.size());
    if (is_word && !writes(kind) && hits_on_sheet(range)) {
      ++shortcuts_.sheet_hits;
      return {};
    }
    if (action.tested_inline && hits_inline(range, writes(kind))) {
      ++shortcuts_.inline_hits;
      return {};
    }
    if (!is_word && is_short_repeat(range, kind)) {
      ++shortcuts_.repeats;
      return {};
    }
    return writes(kind) ? check<AccessKind::write>(*Section(), range, is_word, {action.site, 0})
                        : check<AccessKind::read>(*Section(), range, is_word, {action.site, 0});
  }

  static bool is_for_whole_granules(Range range) {
    return is_short_range(range.begin, range.size()) && range.size() > kGranuleSize &&
           (range.begin | range.end) % kGranuleSize == 0;
  }

  template <AccessKind Kind>
  Faults check(Thread& thread, Range range, bool is_word, Origin origin) {
    if (owns_) Bias::start_over(range.begin);
    if (!owns_) Bias::share(range.begin);
    if (Bias::enter(range.begin)) Bias::leave(thread);
    const auto take = [&]<Shortcut Take>(Size& count) {
      const Attempted attempted =
          access_quickly<Kind, Take>(thread, range.begin, range.size(), origin);
      count += attempted == Attempted::entered ? 1 : 0;
      return attempted;
    };
    Attempted attempted = Attempted::declined;
    if (!is_word) {
      if (is_for_whole_granules(range)) {
        attempted = take.template operator()<access_piece<Kind, true>>(shortcuts_.whole_granules);
      } else if (range.size() < kLineSize) {
        attempted = Attempted::needs_lock;
      }
    } else if (!writes(Kind) && Sheet::open_at(range.begin, granules_of(range)) != nullptr) {
      attempted = take.template operator()<read_word_on_sheet>(shortcuts_.sheet_reads);
    } else {
      Size& count = owns_ ? shortcuts_.own_words : shortcuts_.shared_words;
      attempted = owns_ ? take.template operator()<access_own_word<Kind>>(count)
                        : take.template operator()<access_shared_word<Kind>>(count);
    }
    if (attempted == Attempted::needs_lock) {
      attempted = entered_if(access_pieces<Kind>(thread, range, origin));
      shortcuts_.short_ranges += attempted == Attempted::entered ? 1 : 0;
    }
    return attempted == Attempted::entered ? Faults() : access_range<Kind>(thread, range, origin);
  }

  Faults operate(Thread& thread, const Action& action) {
    using Type = AtomicOperation::Type;
    const Range range = in_arena(action.range);
    std::array<u8, 32> old{};
    std::memcpy(old.data(), pointer_to(range.begin), range.size());
    const std::array operand = old;
    // The order that does not apply is the opposite extreme, so that using it shows.
    const Order unused = action.order == Order::relaxed ? Order::seq_cst : Order::relaxed;
    AtomicOperation operation{Type::cas, range, action.order, unused, old.data(), operand.data()};
    if (action.verb == Verb::load) operation.type = Type::load;
    if (action.verb == Verb::store) operation.type = Type::store;
    if (action.verb == Verb::rmw) {
      operation.type = Type::rmw;
      operation.update = [](void* result, const void*, const void*) {
        *static_cast<u8*>(result) = 1;
      };
    }
    if (action.verb == Verb::failed_cas) {
      ++old[0];
      std::swap(operation.order, operation.failure_order);
    }
    if (action.verb == Verb::load && Permit::place_of(thread, range.begin).is_listed()) {
      ++shortcuts_.listed_loads;
    }
    const auto holds = [&](Range piece) {
      const u64 key = Permit::key_of(piece, SyncKind::atomic);
      return Permit::place_of(thread, piece.begin).allows(thread, key, Right::read);
    };
    if (action.verb == Verb::load && range.size() == 8 && holds({range.begin, range.begin + 4}) &&
        holds({range.begin + 4, range.end})) {
      ++shortcuts_.loads_of_halves;
    }
    // The operation would begin with this too, but would not tell.
    if (action.verb == Verb::load && !holds(range) &&
        Clearances::renew(thread, range, SyncKind::atomic, Right::read)) {
      ++shortcuts_.cleared;
    }
    return execute(thread, operation, {action.site, 0});
  }

  Thread& host_;
  bool owns_;
  std::vector<Actor> actors_;
  Shortcuts shortcuts_;
};

}  // namespace viewsan::rt::test
