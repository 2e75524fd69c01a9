#include "races/atomics.hpp"

#include "races/hardware_atomics.hpp"

namespace viewsan::rt {

// A thread's latest loads. While their lines and the thread's time stay the same, the same load has
// nothing to learn or record, so a spinning thread takes no lock.
class LoadCache {
 public:
  struct Entry {
    Range range;
    u64 generation = 0;
    u32 word = 0;
    Order order = Order::relaxed;
  };

  static Entry& entry_for(Thread& thread, Address address) {
    if (thread.load_cache == nullptr) thread.load_cache = new LoadCache;
    return thread.load_cache->entries_[address * 0x9E3779B97F4A7C15 >> 58];
  }

 private:
  std::array<Entry, 64> entries_;
};

namespace {

using Type = AtomicOperation::Type;

constinit bool cosmo_selected = false;

VIEWSAN_INLINE bool repeat_load(Thread& thread, AtomicOperation& load) {
  const LoadCache::Entry& cached = LoadCache::entry_for(thread, load.range.begin);
  const std::atomic<u32>& word = line_at(load.range.begin).word;
  if (cached.range != load.range || cached.generation != thread.generation ||
      cached.order != load.order || cached.word != word.load(std::memory_order_acquire)) {
    return false;
  }
  execute_as(load, load.order);
  return cached.word == word.load(std::memory_order_acquire);
}

template <class Model>
class AtomicStep {
 public:
  AtomicStep(Thread& thread, AtomicOperation& operation, Origin origin, Faults& faults)
      : thread_(thread),
        operation_(operation),
        faults_(faults),
        time_(thread.views.now()),
        site_(sites.of(origin.code_address)),
        depth_(origin.depth) {}

  void run() {
    thread_.calls.log(depth_, thread_.trace);  // So that the trace's position is this event's.
    const Range first = piece_at(operation_.range.begin);
    if (first.end != operation_.range.end) [[unlikely]] {
      for_each_piece(operation_.range, kRegionSize, [](Range part) { Bias::share(part.begin); });
    }
    LockedLine line(first.begin);
    if (first.end == operation_.range.end) [[likely]] {
      perform(line, first);
    } else {
      lock_from(first.end, line, first);
    }
    enter(line, first);
    thread_.trace.append(
        access_event(operation_.range, kind(), time_, site_, depth_, std::bit_cast<u64>(detail_)));
    if (operation_.wrote) return;
    line.keep_version();
    if (operation_.type != Type::load || faults_ || first != operation_.range) return;
    LoadCache::entry_for(thread_, first.begin) = {first, thread_.generation, line.next_word(),
                                                  operation_.order};
  }

 private:
  Range piece_at(Address begin) const {
    return {begin, std::min(round_down(begin, kLineSize) + kLineSize, operation_.range.end)};
  }
  AccessKind kind() const {
    return operation_.wrote ? AccessKind::atomic_write : AccessKind::atomic_read;
  }

  // An atomic that spans lines holds all their locks, in the order of their addresses.
  // NOLINTNEXTLINE(misc-no-recursion)
  void lock_from(Address begin, LockedLine& first_line, Range first) {
    if (begin == operation_.range.end) return perform(first_line, first);
    LockedLine line(begin);
    lock_from(piece_at(begin).end, first_line, first);
    enter(line, piece_at(begin));
  }

  // It is checked with what the operation acquired, at the time before it released.
  [[gnu::flatten]] void enter(LockedLine& line, Range piece) {
    if (operation_.wrote) {
      enter_piece(Check<AccessKind::atomic_write>(thread_.views, time_, site_, faults_), line,
                  piece);
    } else {
      enter_piece(Check<AccessKind::atomic_read>(thread_.views, time_, site_, faults_), line,
                  piece);
    }
  }

  void perform(LockedLine& line, Range piece) {
    execute_as(operation_, Model::executed_as(operation_.order));
    const bool failed = operation_.type == Type::cas && !operation_.wrote;
    const Order order = failed ? operation_.failure_order : operation_.order;
    detail_.order = static_cast<u64>(order);
    if (thread_.ignoring_sync > 0 || !line.use() || (line->freed & granules_of(piece)) != 0) return;
    if (line->extras != nullptr) read_overlapping(*line->extras, piece, order);
    if (operation_.wrote) write(line.extras().sync_at(piece, SyncKind::atomic), order);
  }

  // A load acquires from every atomic that it overlaps. A store reads nothing in C++, but it ends
  // the smaller atomics that it covers.
  void read_overlapping(Extras& extras, Range piece, Order order) {
    const Size offset = piece.begin % kLineSize;
    for (SyncObject& sync : extras.syncs) {
      if (!sync.overlaps(piece) || sync.kind != SyncKind::atomic) continue;
      if (operation_.type != Type::store || Model::kStoresAcquire) {
        Model::load(thread_.views, sync.stored, order);
      } else if (offset <= sync.offset && sync.offset + sync.size <= offset + piece.size()) {
        sync.stored.clear();
      }
      if (operation_.type != Type::store && sync.offset == offset && sync.size == piece.size()) {
        detail_ = std::bit_cast<AtomicDetail>(sync.last_store);
        detail_.order = static_cast<u64>(order);
      } else if (operation_.wrote) {
        sync.last_store = 0;
      }
    }
  }

  void write(SyncObject& sync, Order order) {
    operation_.type == Type::store ? Model::store(thread_.views, sync.stored, order)
                                   : Model::update(thread_.views, sync.stored, order);
    sync.last_store = std::bit_cast<u64>(
        AtomicDetail{0, thread_.trace.position() % AtomicDetail::kPositions, time_.bits()});
  }

  Thread& thread_;
  AtomicOperation& operation_;
  Faults& faults_;
  Time time_;
  Site site_;
  u32 depth_;
  AtomicDetail detail_{};
};

}  // namespace

void select_model(bool cosmo) { cosmo_selected = cosmo; }

void execute(AtomicOperation& operation) { execute_as(operation, Order::seq_cst); }

Faults execute(Thread& thread, AtomicOperation& operation, Origin origin) {
  Faults faults;
  if (operation.type == Type::load && repeat_load(thread, operation)) return faults;
  if (cosmo_selected) {
    AtomicStep<CosmoModel>(thread, operation, origin, faults).run();
  } else {
    AtomicStep<CxxModel>(thread, operation, origin, faults).run();
  }
  return faults;
}

void fence(Thread& thread, Order order) {
  if (thread.ignoring_sync > 0) return;
  cosmo_selected ? CosmoModel::fence(thread.views, order) : CxxModel::fence(thread.views, order);
}

View stored_view_at(Range range) {
  View view;
  LockedLine line(range.begin);
  line.keep_version();
  if (line->extras == nullptr) return view;
  for (const SyncObject& sync : line->extras->syncs) {
    if (sync.overlaps(range) && sync.kind == SyncKind::atomic) view.join(sync.stored.view);
  }
  return view;
}

}  // namespace viewsan::rt
