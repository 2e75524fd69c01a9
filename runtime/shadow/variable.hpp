// A sync variable: all that is kept for one atomic, lock or annotated address. It has a lock of its
// own, so using it leaves its block alone.
//
// The summary of the granule in which it begins leads to it. It ends with its memory, and unless it
// is an annotation's also at a plain write, which is what a constructor does.
#pragma once

#include <memory>

#include "shadow/block.hpp"

namespace viewsan::rt {

enum class SyncKind : u8 {
  atomic,
  primitive,   // A lock, semaphore or barrier.
  annotation,  // Often placed on ordinary data.
};

// What one kind of primitive keeps beside its stored view.
struct SyncState {
  SyncState() = default;
  SyncState(const SyncState&) = delete;
  virtual ~SyncState() = default;
  virtual const void* type() const = 0;
};

// Says which variable it is. Zero for none.
class VariableKey {
 public:
  VariableKey() = default;
  VariableKey(Range piece, SyncKind kind)
      : bits_(u64{piece.size()} << kSizeShift | u64{static_cast<u8>(kind)} << kKindShift |
              piece.begin) {}

  Range piece() const {
    const Address begin = bits_ % (u64{1} << kKindShift);
    return {begin, begin + (bits_ >> kSizeShift)};
  }
  SyncKind kind() const { return static_cast<SyncKind>(bits_ >> kKindShift & 3); }
  bool is_atomic_over(Range range) const {
    return kind() == SyncKind::atomic && !(piece() & range).empty();
  }
  VariableKey moved_by(Address distance) const { return VariableKey(bits_ + distance); }
  bool operator==(const VariableKey&) const = default;

  // Another atomic overlaps it, so it is used only under the lock of its block.
  VariableKey overlapped() const { return VariableKey(bits_ | kOverlapped); }
  VariableKey plain() const { return VariableKey(bits_ & ~kOverlapped); }

 private:
  static constexpr unsigned kKindShift = 48;
  static constexpr u64 kOverlapped = u64{1} << 50;
  static constexpr unsigned kSizeShift = 51;

  explicit VariableKey(u64 bits) : bits_(bits) {}
  u64 bits_ = 0;
};

struct alignas(64) SyncVariable {
  static constexpr u64 kLocked = 1;

  // A seqlock: `kLocked`, or the stored view's origin and a count of its changes.
  std::atomic<u64> word;
  // These two change while both the variable and its block are locked.
  std::atomic<VariableKey> key;
  std::atomic<u32> next;  // In the granule's list.
  // Accesses to all of the variable that were made under its lock. Others go to the read sets. A
  // cell has its kind in place of its bytes.
  SmallVector<Cell, 2> records;
  std::unique_ptr<SyncState> state;
  // For an atomic, which store was the last; for a lock, what spares most calls a look at `state`.
  std::atomic<u64> note;
  StoredView stored;

  static AccessKind kind_of(Cell record) { return static_cast<AccessKind>(record.bytes()); }
  // Otherwise the records must move to the overflow list before the next access.
  bool has_room() const { return records.size() < kMostRecords; }
  // It has been loaded since the last store.
  VIEWSAN_INLINE bool is_polled() const {
    return !records.empty() && !writes(kind_of(*(records.end() - 1)));
  }

  // Enters an access in place of those that it supersedes. Of two alike at a time, the first stays.
  VIEWSAN_INLINE void record(Cell access, AccessKind kind, const ThreadViews& views) {
    VIEWSAN_ASSERT(has_room() && is_atomic(kind) && access.has_site());
    Cell entry = access.with_only(static_cast<u8>(kind));
    records.erase_if([&](Cell earlier) {
      if (earlier.has_time_of(entry) && kind_of(earlier) == kind) entry = earlier;
      return supersedes(kind, kind_of(earlier)) && views.has_seen(earlier);
    });
    records.push_back(entry);
  }

  // The origin that an unlocked word names: none for an empty view, and `never` if it has none.
  static Time origin_in(u64 word) { return Time::from_bits(word >> kOriginShift); }
  VIEWSAN_INLINE u64 word_after(u64 word) const {
    const Time origin = stored.origin || stored.view.empty() ? stored.origin : Time::never();
    return origin.bits() << kOriginShift | (word + 2) % (u64{1} << kOriginShift);
  }

 private:
  static constexpr Size kMostRecords = 12;
  static constexpr unsigned kOriginShift = 64 - Time::kBits;
};

static_assert(sizeof(SyncVariable) == 128);

using VariablePool = Pool<SyncVariable, PoolId::variables>;

// Gives each `State` its `type()`.
template <class State>
struct SyncStateOf : SyncState {
  static constexpr char kType = 0;
  const void* type() const override { return &kType; }

  // Memory may be used as one kind of primitive and then as another with no write that we see.
  static State& of(SyncVariable& variable) {
    if (variable.state == nullptr || variable.state->type() != &kType) {
      if (variable.state != nullptr) variable.note = 0;
      variable.state = std::make_unique<State>();
    }
    return static_cast<State&>(*variable.state);
  }

 private:
  friend State;
  SyncStateOf() = default;
};

[[gnu::noinline]] u64 wait_and_lock(SyncVariable& variable);

// Returns the word that was there.
VIEWSAN_INLINE u64 lock_variable(SyncVariable& variable) {
  __builtin_prefetch(&variable.stored, 1);
  const u64 word = variable.word.exchange(SyncVariable::kLocked);
  return word != SyncVariable::kLocked ? word : wait_and_lock(variable);
}

class LockedVariable {
 public:
  VIEWSAN_INLINE explicit LockedVariable(SyncVariable& variable)
      : variable_(variable), word_(lock_variable(variable)) {}
  LockedVariable(const LockedVariable&) = delete;
  VIEWSAN_INLINE ~LockedVariable() {
    variable_.word.store(variable_.word_after(word_), std::memory_order_release);
  }

  SyncVariable& operator*() const { return variable_; }
  SyncVariable* operator->() const { return &variable_; }

 private:
  SyncVariable& variable_;
  u64 word_;
};

// A list that changes meanwhile may lead anywhere.
inline constexpr int kLongestWalk = 16;

// Visits the variables that begin in the granule of `address`, without the block's lock. Returns
// false if it may have missed one.
template <class Visit>
VIEWSAN_INLINE bool walk_variables(Cell summary, Address address, Visit visit) {
  u32 number = Summary::in(summary).first_variable;
  for (int walked = 0; number != 0; ++walked) {
    const SyncVariable& variable = VariablePool::at(number);
    number = variable.next.load(std::memory_order_acquire);
    const VariableKey key = variable.key.load(std::memory_order_acquire);
    if ((key.piece().begin ^ address) >= kGranuleSize || walked == kLongestWalk) return false;
    [[clang::always_inline]] visit(variable, key);
  }
  return true;
}

// Looks for a variable without the block's lock. Whoever locks it must check its key again.
VIEWSAN_INLINE SyncVariable* find_variable(Cell read_cell, VariableKey key) {
  u32 number = read_cell.is_escape() ? Summary::in(read_cell).first_variable : 0;
  for (int walked = 0; number != 0 && walked < kLongestWalk; ++walked) {
    SyncVariable& variable = VariablePool::at(number);
    if (variable.key.load(std::memory_order_relaxed) == key) [[likely]] {
      return &variable;
    }
    number = variable.next.load(std::memory_order_relaxed);
  }
  return nullptr;
}

VIEWSAN_INLINE SyncVariable* find_variable(Address address, VariableKey key) {
  return find_variable(load_cell(cells_at(address)->read, std::memory_order_acquire), key);
}

// Starts to fetch the granule's first variable, and says whether it has a summary.
template <bool ForWriting>
VIEWSAN_INLINE bool prefetch_variable(Address address) {
  const Cell read = load_cell(cells_at(address)->read);
  if (!read.is_escape()) return false;
  if (const u32 number = Summary::in(read).first_variable; number != 0) {
    __builtin_prefetch(&VariablePool::at(number), ForWriting);
    if (ForWriting) __builtin_prefetch(&VariablePool::at(number).stored, ForWriting);
  }
  return true;
}

// Visits the variables that touch any of the granules. The visit may end the variable.
template <class Visit>
void for_each_variable(const LockedBlock& block, Granules granules, Visit visit) {
  for_each_bit(
      block->variables & (block->has_wide_variable ? kAllGranules : granules),
      [&](unsigned granule) {
        for (u32 number = Summary::in(load_cell(block.cells()[granule].read)).first_variable;
             number != 0;) {
          SyncVariable& variable = VariablePool::at(number);
          number = variable.next.load(std::memory_order_relaxed);
          if ((granules_of(variable.key.load(std::memory_order_relaxed).piece()) & granules) != 0)
            visit(variable);
        }
      });
}

// Finds or makes a variable in an expanded block. Null if any of its bytes may not be touched.
SyncVariable* variable_at(LockedBlock& block, Range piece, SyncKind kind);

// Moves the records of a locked variable to the overflow list, but for those that `seen_by` holds.
void evict_records(LockedBlock& block, SyncVariable& variable,
                   const ThreadViews* seen_by = nullptr);

// Ends a variable. Its records live on in the overflow list, but for those that `seen_by` holds.
void end_variable(LockedBlock& block, SyncVariable& variable, const ThreadViews* seen_by);

}  // namespace viewsan::rt
