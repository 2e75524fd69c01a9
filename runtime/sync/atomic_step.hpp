// One atomic operation, and the three ways in which it can do without the lock of its block.
#pragma once

#include "shadow/check.hpp"
#include "shadow/sites.hpp"
#include "sync/atomics.hpp"
#include "sync/hardware_atomics.hpp"

namespace viewsan::rt {

// The last stores to atomics that have no variable, by a hash of their address. An entry may be of
// another atomic or another store, which a report finds out by the address and the value.
inline constinit std::array<std::atomic<u64>, 4096> last_stores{};

// All of it is inlined: once the operation's address escapes, its type and size are not constants.
template <class Model>
class AtomicStep {
 public:
  using Type = AtomicOperation::Type;

  VIEWSAN_INLINE AtomicStep(Thread& thread, AtomicOperation& operation, Origin origin)
      : thread_(thread),
        operation_(operation),
        site_(sites.of(origin.code_address)),
        depth_(origin.depth) {
    thread.log_context(depth_);  // So that the trace's position is this event's.
  }

  // Returns false, having had no effect on the program, when the operation needs its block's lock.
  VIEWSAN_INLINE bool try_quickly() {
    if (!within_granule(address(), operation_.range.size()) || site_ >= kCellSiteCount ||
        thread_.ignoring_sync > 0) [[unlikely]] {
      return false;
    }
    const Cell summary = load_summary();
    if (!summary.is_escape() || Summary::in(summary).needs_lock) return false;
    const Overlap before = operation_.type == Type::load ? overlap(summary) : Overlap{false};
    if (before.is_known && try_load_known(summary, before)) return true;
    const VariableKey key(operation_.range, SyncKind::atomic);
    if (SyncVariable* variable = find_variable(summary, key))
      return try_with_variable(*variable, key, before.is_known);
    return operation_.type != Type::load && !needs_variable() &&
           try_write_without_variable(summary);
  }

 protected:
  // Whether the operation may leave a view behind.
  VIEWSAN_INLINE bool needs_variable() const {
    return operation_.type != Type::load &&
           (Model::kStoresAcquire || operation_.order != Order::relaxed ||
            thread_.views.has_fenced_for_release() || operation_.is_explored);
  }

  VIEWSAN_INLINE void move_views(SyncVariable& variable) {
    const Order order = operation_.order_taken();
    if (operation_.type == Type::store) {
      Model::store(thread_.views, variable.stored, order);
    } else {
      find_store_read(&variable);
      Model::load(thread_.views, variable.stored, order);
      if (!operation_.wrote) return;
      Model::update(thread_.views, variable.stored, order);
    }
    variable.note.store(this_store(), std::memory_order_relaxed);
  }

  VIEWSAN_INLINE void find_store_read(const SyncVariable* variable) {
    store_read_ = variable == nullptr ? 0 : variable->note.load(std::memory_order_relaxed);
    if (store_read_ == 0) store_read_ = last_store().load(std::memory_order_relaxed);
  }
  VIEWSAN_INLINE std::atomic<u64>& last_store() const {
    return last_stores[address() / 4 % last_stores.size()];
  }
  VIEWSAN_INLINE u64 this_store() const {
    return AtomicDetail::of_store(thread_.stamp, thread_.trace.position());
  }

  VIEWSAN_INLINE void log() {
    const AtomicExtent extent{
        static_cast<u32>(std::min<Size>(operation_.range.size(), AtomicExtent::kLargestSize)),
        AtomicExtent::digest(operation_.value_read),
        AtomicExtent::digest(operation_.value_written)};
    thread_.trace.append_event(static_cast<EventType>(operation_.kind()), address(),
                               std::bit_cast<u32>(extent), site_, depth_,
                               store_read_ | static_cast<u64>(operation_.order_taken()));
  }

  Thread& thread_;
  AtomicOperation& operation_;
  Site site_;

 private:
  // The atomics that the operation overlaps, as they were at one moment.
  struct Overlap {
    bool is_known = true;  // None was in work, and the thread has nothing to learn from any.
    const SyncVariable* last = nullptr;
    u64 words = 0;
  };

  VIEWSAN_INLINE Address address() const { return operation_.range.begin; }
  VIEWSAN_INLINE Bytes bytes() const { return bytes_of(address(), operation_.range.size()); }
  VIEWSAN_INLINE Cell access() const { return thread_.stamp.with_site(site_).with_only(bytes()); }
  VIEWSAN_INLINE Cell load_summary() const {
    return load_cell(cells_at(address())->read, std::memory_order_seq_cst);
  }

  VIEWSAN_INLINE Overlap overlap(Cell summary) const {
    const bool takes_view = acquires(Model::executed_as(operation_.order));
    Overlap found;
    found.is_known &=
        walk_variables(summary, address(), [&](const SyncVariable& variable, VariableKey key) {
          if (!key.is_atomic_over(operation_.range)) return;
          const u64 word = variable.word;
          const Time origin = SyncVariable::origin_in(word);
          found.is_known &= word != SyncVariable::kLocked &&
                            (!origin || (takes_view ? thread_.views.knows_release(origin)
                                                    : thread_.views.keeps_release(origin)));
          found.last = &variable;
          found.words += word;
        });
    return found;
  }

  VIEWSAN_INLINE bool is_repeat(AccessKind kind) const {
    const ReadSet* set = ReadSet::find(thread_, kind);
    return set != nullptr && set->is_repeat(address(), bytes(), thread_.stamp.tag());
  }

  // The record goes first: once the operation is done, another thread may free the memory.
  VIEWSAN_INLINE bool try_record(AccessKind kind) const {
    return try_add_to_read_set(thread_, kind, address(), access());
  }

  // A load that moves no view takes no lock. It reads as under a seqlock.
  VIEWSAN_INLINE bool try_load_known(Cell summary, Overlap before) {
    const bool was_repeat = is_repeat(AccessKind::atomic_read);
    if (!was_repeat && !try_record(AccessKind::atomic_read)) return false;
    execute_as(operation_, Order::seq_cst);
    find_store_read(before.last);
    if (load_summary() != summary) return false;
    if (before.last != nullptr) {
      const Overlap after = overlap(summary);
      if (!after.is_known || after.words != before.words) return false;
    }
    // A thread that spins would otherwise fill its trace with one load.
    const u64 digest =
        store_read_ + operation_.value_read + (address() << 16) + thread_.stamp.bits() + site_;
    u64& logged = thread_.logged_loads[address() / 4 % thread_.logged_loads.size()];
    if (std::exchange(logged, digest) != digest || !was_repeat) log();
    return true;
  }

  // A load that `learns_nothing` from a variable that is being polled takes the long way once, and
  // with it a place in the read set.
  VIEWSAN_INLINE bool try_with_variable(SyncVariable& variable, VariableKey key,
                                        bool learns_nothing) {
    {
      const LockedVariable locked(variable);
      const AccessKind most =
          operation_.type == Type::load ? AccessKind::atomic_read : AccessKind::atomic_write;
      if (variable.key.load(std::memory_order_relaxed) != key || !variable.has_room() ||
          (learns_nothing && variable.is_polled()) ||
          !admits(load_cells(*cells_at(address())), most, bytes(), thread_.views)) [[unlikely]] {
        return false;
      }
      execute_as(operation_, Model::executed_as(operation_.order));
      move_views(variable);
      variable.record(access(), operation_.kind(), thread_.views);
    }
    log();
    return true;
  }

  // A first release makes its variable before it writes. So a value that was loaded before the
  // summary was found unchanged has no view, and may be swapped for another.
  VIEWSAN_INLINE bool try_write_without_variable(Cell summary) {
    const Size size = operation_.range.size();
    __builtin_prefetch(&last_store(), 1);
    if (const Overlap others = overlap(summary);
        others.last != nullptr || !others.is_known || !is_word(operation_.range)) {
      return false;
    }
    // A CAS may fail, and must not be on record as a write unless the thread has made one already.
    if (!is_repeat(AccessKind::atomic_write) &&
        (operation_.type == Type::cas || !try_record(AccessKind::atomic_write))) {
      return false;
    }
    u64 old = 0;
    u64 next = 0;
    AtomicOperation swap{Type::load, operation_.range, Order::seq_cst, Order::seq_cst, &old, &next};
    execute_as(swap, Order::seq_cst);
    if (operation_.type != Type::store) find_store_read(nullptr);
    for (swap.type = Type::cas; !swap.wrote;) {
      if (load_summary() != summary) return false;
      if (operation_.type == Type::cas && std::memcmp(&old, operation_.old, size) != 0) break;
      if (operation_.type == Type::rmw) {
        operation_.update(&next, &old, operation_.operand);
      } else {
        std::memcpy(&next, operation_.operand, size);
      }
      last_store().store(this_store(), std::memory_order_relaxed);
      execute_as(swap, Order::seq_cst);
    }
    if (operation_.type == Type::rmw || (operation_.type == Type::cas && !swap.wrote)) {
      std::memcpy(operation_.old, &old, size);
    }
    operation_.wrote = swap.wrote;
    operation_.value_read = old;
    operation_.value_written = next;
    // The value may have been released, and then have come back.
    if (operation_.type != Type::store && load_summary() != summary) [[unlikely]] {
      Model::load(thread_.views, {stored_view_at(operation_.range), {}}, operation_.order_taken());
    }
    log();
    return true;
  }

  u32 depth_;
  u64 store_read_ = 0;
};

// For an operation that `try_quickly` has declined.
Faults execute_in_blocks(Thread& thread, AtomicOperation& operation, Origin origin);

}  // namespace viewsan::rt
