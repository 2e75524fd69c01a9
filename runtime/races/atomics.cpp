#include "races/atomics.hpp"

#include "races/atomic_step.hpp"
#include "races/clearance.hpp"
#include "races/halves.hpp"

namespace viewsan::rt {
namespace {

using Type = AtomicOperation::Type;

// Holds the locks of the atomics that a range overlaps, which threads with permits do not ask the
// line for.
class LockedAtomics {
 public:
  struct Held {
    SyncEntry entry;
    u32 word;
  };

  LockedAtomics(LockedLine& line, Range piece, const AtomicOperation& operation)
      : operation_(operation) {
    if (!line.is_crowded(granules_of(piece))) return;
    for (const SyncEntry entry : line.extras().syncs()) {
      if (entry.kind != SyncKind::atomic || !entry.overlaps(piece)) continue;
      held_.push_back({entry, lock_word(entry.object().word)});
    }
  }
  LockedAtomics(const LockedAtomics&) = delete;
  ~LockedAtomics() {
    for (const auto [entry, word] : held_) {
      entry.object().word.store(word + (operation_.wrote ? LockedSync::kVersion : 0),
                                std::memory_order_release);
    }
  }

  std::span<const Held> all() const { return held_; }

 private:
  const AtomicOperation& operation_;
  SmallVector<Held, 4> held_;
};

// The way through the line, which checks the access against the plain history of its bytes.
template <class Model>
class CheckedStep : AtomicStep<Model> {
  using Step = AtomicStep<Model>;
  using Step::log, Step::move_views, Step::order;
  using Step::operation_, Step::site_, Step::thread_, Step::time_;

 public:
  using Step::Step;

  // For what `is_load_of_halves`. It leaves the permit for the lower half alone.
  Faults run_over_halves() {
    const Range upper = upper_half(operation_.range);
    const u64 key = Permit::key_of(upper, SyncKind::atomic);
    Permit& permit = Permit::place_of(thread_, upper.begin);
    permit.vacate();
    Faults faults;
    LockedLine line(upper.begin);
    if (permit.key == key && line.use() && (line->freed & granules_of(upper)) == 0 &&
        overlaps_atomic(line, operation_.range) && !overlaps_atomic(line, upper)) {
      line.extras().sync_at(upper, SyncKind::atomic);
    }
    enter(line, operation_.range, faults, perform(line, operation_.range, false).is_noted);
    settle(line, upper, faults ? nullptr : only_atomic_at(line, upper));
    log();
    return faults;
  }

  Faults run() {
    Permit& permit = Permit::place_of(thread_, operation_.range.begin);
    permit.vacate();
    Faults faults;
    const Range first = piece_at(operation_.range.begin);
    if (first != operation_.range) [[unlikely]] {
      for_each_piece(operation_.range, kRegionSize, [](Range part) { Bias::share(part.begin); });
      lock_from(first.begin, nullptr, faults);
    } else {
      const u64 key = Permit::key_of(first, SyncKind::atomic);
      LockedLine line(first.begin);
      const Outcome outcome = perform(line, first, permit.key == key);
      enter(line, first, faults, outcome.is_noted);
      settle(line, first, faults ? nullptr : outcome.alone);
    }
    log();
    return faults;
  }

 private:
  struct Outcome {
    bool is_noted = false;
    SyncObject* alone = nullptr;  // The atomic's object, if no other overlaps it.
  };

  // Without an object, the permit only remembers that the thread came.
  void settle(LockedLine& line, Range piece, SyncObject* object) {
    if (object != nullptr) {
      return Clearances::grant(thread_, line, piece, SyncKind::atomic, *object,
                               operation_.wrote ? Right::write : Right::read);
    }
    Permit& permit = Permit::place_of(thread_, piece.begin);
    permit.key = Permit::key_of(piece, SyncKind::atomic);
    permit.thread = Permit::kNobody;
  }

  static SyncObject* only_atomic_at(LockedLine& line, Range piece) {
    if (!line.is_crowded(granules_of(piece))) return nullptr;
    SyncObject* found = nullptr;
    for (const SyncEntry entry : line.extras().syncs()) {
      if (entry.kind != SyncKind::atomic || !entry.overlaps(piece)) continue;
      if (!entry.is_at(piece)) return nullptr;
      found = &entry.object();
    }
    return found;
  }

  Range piece_at(Address begin) const {
    return {begin, std::min(round_down(begin, kLineSize) + kLineSize, operation_.range.end)};
  }

  // An atomic that spans lines holds all their locks, in the order of their addresses. Its view
  // lies in the first.
  // NOLINTNEXTLINE(misc-no-recursion)
  void lock_from(Address begin, LockedLine* first_line, Faults& faults) {
    if (begin == operation_.range.end) {
      perform(*first_line, piece_at(operation_.range.begin), false);
      return;
    }
    LockedLine line(begin);
    lock_from(piece_at(begin).end, first_line != nullptr ? first_line : &line, faults);
    enter(line, piece_at(begin), faults, false);
  }

  // It is checked with what the operation acquired, at the time before it released.
  [[gnu::flatten]] void enter(LockedLine& line, Range piece, Faults& faults, bool is_noted) {
    const ThreadViews& views = thread_.views;
    if (operation_.wrote) {
      enter_piece(Check<AccessKind::atomic_write>(views, time_, site_, faults, is_noted), line,
                  piece);
    } else {
      enter_piece(Check<AccessKind::atomic_read>(views, time_, site_, faults, is_noted), line,
                  piece);
    }
  }

  // A load needs no object, and gets one only when the thread keeps coming back.
  Outcome perform(LockedLine& line, Range piece, bool came_before) {
    const Granules granules = granules_of(piece);
    if (thread_.ignoring_sync > 0 || !line.use() || (line->freed & granules) != 0) {
      const LockedAtomics locked(line, piece, operation_);
      execute_as(operation_, Model::executed_as(operation_.order));
      return {};
    }
    if (operation_.type != Type::load || (came_before && !overlaps_atomic(line, piece))) {
      line.extras().sync_at(piece, SyncKind::atomic);
    }
    const LockedAtomics locked(line, piece, operation_);
    execute_as(operation_, Model::executed_as(operation_.order));
    SyncObject* own = nullptr;
    for (const auto& held : locked.all()) {
      if (held.entry.is_at(piece)) {
        own = &held.entry.object();
      } else {
        meet_other(held.entry, piece);
      }
    }
    if (own == nullptr) return {};
    move_views(*own);
    if (piece != operation_.range) return {};
    own->note(thread_.views, time_, site_, operation_.wrote);
    return {true, locked.all().size() == 1 ? own : nullptr};
  }

  static bool overlaps_atomic(LockedLine& line, Range piece) {
    return line.is_crowded(granules_of(piece)) &&
           std::ranges::any_of(line.extras().syncs(), [&](SyncEntry entry) {
             return entry.kind == SyncKind::atomic && entry.overlaps(piece);
           });
  }

  // A load acquires from every atomic that it overlaps. A store reads nothing in C++, but it ends
  // the smaller atomics that it covers.
  void meet_other(SyncEntry other, Range piece) {
    SyncObject& sync = other.object();
    const Size offset = piece.begin % kLineSize;
    if (operation_.type != Type::store || Model::kStoresAcquire) {
      Model::load(thread_.views, sync.stored, order());
    } else if (offset <= other.offset && other.piece().end <= offset + piece.size()) {
      sync.stored.clear();
    }
    if (operation_.wrote) sync.last_store = 0;
  }
};

template <class Model>
[[gnu::noinline]] Faults execute_on_line(Thread& thread, AtomicOperation& operation,
                                         Origin origin) {
  if (!is_load_of_halves(thread, operation))
    return CheckedStep<Model>(thread, operation, origin).run();
  if (LoadOfHalves<Model>(thread, operation, origin).run()) return {};
  return CheckedStep<Model>(thread, operation, origin).run_over_halves();
}

template <class Model>
Faults execute_checked(Thread& thread, AtomicOperation& operation, Origin origin) {
  const Right right = operation.type == Type::load ? Right::read : Right::write;
  if (Clearances::renew(thread, operation.range, SyncKind::atomic, right) &&
      AtomicStep<Model>::run_with_permit(thread, operation, origin)) {
    return {};
  }
  return execute_on_line<Model>(thread, operation, origin);
}

template <class Model>
Faults execute_in(Thread& thread, AtomicOperation& operation, Origin origin) {
  if (AtomicStep<Model>::run_with_permit(thread, operation, origin)) return {};
  return execute_checked<Model>(thread, operation, origin);
}

}  // namespace

void execute(AtomicOperation& operation) { execute_as(operation, Order::seq_cst); }

Faults execute(Thread& thread, AtomicOperation& operation, Origin origin) {
  return cosmo_selected ? execute_in<CosmoModel>(thread, operation, origin)
                        : execute_in<CxxModel>(thread, operation, origin);
}

Faults execute_without_permit(Thread& thread, AtomicOperation& operation, Origin origin) {
  return execute_checked<CxxModel>(thread, operation, origin);
}

[[gnu::flatten]] void fence(Thread& thread, Order order) {
  if (thread.ignoring_sync > 0) return;
  cosmo_selected ? CosmoModel::fence(thread.views, order) : CxxModel::fence(thread.views, order);
}

View stored_view_at(Range range) {
  View view;
  LockedLine line(range.begin);
  if (line.extras_if_any() == nullptr) return view;
  for (const SyncEntry entry : line.extras().syncs()) {
    if (entry.kind != SyncKind::atomic || !entry.overlaps(range)) continue;
    LockedSync sync(entry.object());
    sync.keep_version();
    view.join(sync->stored.view);
  }
  return view;
}

}  // namespace viewsan::rt
