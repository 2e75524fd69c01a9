// All that is kept for one atomic, lock or annotated address: its stored view, and the records of
// the atomic accesses to it. It has a lock of its own, so using it leaves its line alone.
#pragma once

#include <memory>

#include "base/small_vector.hpp"
#include "model/thread_views.hpp"
#include "races/cell.hpp"
#include "races/pool.hpp"
#include "races/word_lock.hpp"

namespace viewsan::rt {

enum class SyncKind : u8 {
  atomic,      // Ends at a plain write to it.
  primitive,   // A lock, semaphore or barrier. Likewise: that is what a constructor does.
  annotation,  // Often placed on ordinary data, so it lasts as long as the memory.
};

// What one kind of primitive keeps beside its stored view.
struct SyncState {
  SyncState() = default;
  SyncState(const SyncState&) = delete;
  virtual ~SyncState() = default;
  virtual const void* type() const = 0;
};

// An atomic access to all of a sync object.
struct AtomicRecord {
  u64 is_write : 1;
  u64 site : 25;
  u64 time_bits : 38;

  Time time() const { return Time::from_bits(time_bits); }
  AccessKind kind() const { return is_write ? AccessKind::atomic_write : AccessKind::atomic_read; }
};

// What was checked against a location's plain history. Each includes those before it.
enum class Right : u8 { find, read, write };

// Whoever has seen the time has the right.
class Clearance {
 public:
  Clearance() = default;
  Clearance(Time after, Right right) : bits_(after.bits() << 8 | static_cast<u8>(right)) {}

  Time after() const { return Time::from_bits(bits_ >> 8); }
  Right right() const { return static_cast<Right>(bits_ & 0xFF); }

 private:
  u64 bits_ = 0;
};

struct alignas(64) SyncObject {
  std::atomic<u32> word;  // A word lock that counts all but loads.
  // Counts the times that permits were revoked. It changes only while the line is locked as well.
  std::atomic<u32> standing = 0;
  // That of its permits, while it has a clearance. The two change under the line's lock.
  std::atomic<u64> key = 0;
  std::atomic<Clearance> clearance{};
  union {
    u64 last_store = 0;  // Of an atomic: an `AtomicDetail`.
    u64 lock_summary;    // Of a lock: what spares most calls a look at its state.
  };
  std::unique_ptr<SyncState> state{};
  SmallVector<AtomicRecord, 2> records{};  // By slot.
  StoredView stored{};

  // Ends its clearance and all permits, while it and its line are locked.
  void lose_standing() {
    key.store(0, std::memory_order_relaxed);
    standing.store(standing.load(std::memory_order_relaxed) + 1, std::memory_order_release);
  }

  // It may as well not be there.
  bool is_blank() const { return stored.view.empty() && last_store == 0; }

  // Enters an access, in place of those that it supersedes. Of two alike at a time, the first
  // stays.
  VIEWSAN_INLINE void note(const ThreadViews& views, Time time, Site site, bool is_write) {
    const AtomicRecord record{is_write, site, time.bits()};
    if (records.size() != 1 || !replaces(views, record, records[0])) {
      note_among_others(views, record);
    } else if (!is_alike(record, records[0])) {
      records[0] = record;
    }
  }

  // Enters an access that was made earlier, and supersedes nothing.
  void keep(AtomicRecord record);

 private:
  static bool is_alike(AtomicRecord one, AtomicRecord other) {
    return one.time_bits == other.time_bits && one.is_write == other.is_write;
  }
  VIEWSAN_INLINE static bool replaces(const ThreadViews& views, AtomicRecord later,
                                      AtomicRecord earlier) {
    return later.is_write >= earlier.is_write &&
           (views.is_own(earlier.time()) || views.has_seen(earlier.time()));
  }
  void note_among_others(const ThreadViews& views, AtomicRecord record);
};

static_assert(sizeof(SyncObject) == 128);

// Gives each `State` its `type()`.
template <class State>
struct SyncStateOf : SyncState {
  static constexpr char kType = 0;
  const void* type() const override { return &kType; }

  // Memory may be used as one kind of primitive and then as another with no write that we see.
  static State& of(SyncObject& sync) {
    if (sync.state == nullptr || sync.state->type() != &kType) {
      if (sync.state != nullptr) sync.lock_summary = 0;
      sync.state = std::make_unique<State>();
    }
    return static_cast<State&>(*sync.state);
  }

 private:
  friend State;
  SyncStateOf() = default;
};

using SyncPool = Pool<SyncObject, &Thread::spare_syncs>;

class LockedSync {
 public:
  static constexpr u32 kVersion = 2;

  VIEWSAN_INLINE explicit LockedSync(SyncObject& sync) : sync_(sync) {
    __builtin_prefetch(&sync.stored, 1);
    word_ = lock_word(sync.word) + kVersion;
  }
  LockedSync(const LockedSync&) = delete;
  VIEWSAN_INLINE ~LockedSync() { sync_.word.store(word_, std::memory_order_release); }

  SyncObject& operator*() const { return sync_; }
  SyncObject* operator->() const { return &sync_; }

  // For a change that no repeated load depends on.
  void keep_version() { word_ -= kVersion; }
  u32 next_word() const { return word_; }

 private:
  SyncObject& sync_;
  u32 word_;
};

}  // namespace viewsan::rt
