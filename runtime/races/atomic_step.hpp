// One atomic operation on its sync object, and the way there for a thread that holds a permit.
#pragma once

#include "races/hardware_atomics.hpp"
#include "races/permit.hpp"

namespace viewsan::rt {

template <class Model>
class AtomicStep {
 public:
  using Type = AtomicOperation::Type;

  VIEWSAN_INLINE AtomicStep(Thread& thread, AtomicOperation& operation, Origin origin)
      : thread_(thread),
        operation_(operation),
        time_(thread.views.now()),
        site_(sites.of(origin.code_address)),
        depth_(origin.depth) {
    thread_.calls.log(depth_, thread_.trace);  // So that the trace's position is this event's.
  }

  // Returns false, having done nothing, when the thread has no permit that is in force.
  VIEWSAN_INLINE static bool run_with_permit(Thread& thread, AtomicOperation& operation,
                                             Origin origin) {
    Permit& permit = Permit::place_of(thread, operation.range.begin);
    const bool is_load = operation.type == Type::load;
    if (!permit.allows(thread, Permit::key_of(operation.range, SyncKind::atomic),
                       is_load ? Right::read : Right::write) ||
        operation.range.size() > kLineSize || thread.ignoring_sync > 0) [[unlikely]] {
      return false;
    }
    if (is_load && permit.known_at == thread.views.now() &&
        permit.known_order == static_cast<u8>(operation.order) && is_unchanged(permit) &&
        load_known(permit, operation)) {
      return true;
    }
    AtomicStep step(thread, operation, origin);
    if (!(is_load && step.load_unlocked(permit)) && !step.run_locked(permit)) return false;
    step.log();
    return true;
  }

 protected:
  Order order() const {
    const bool failed = operation_.type == Type::cas && !operation_.wrote;
    return failed ? operation_.failure_order : operation_.order;
  }

  VIEWSAN_INLINE void log() {
    const AccessKind kind = operation_.wrote ? AccessKind::atomic_write : AccessKind::atomic_read;
    const u64 detail = AtomicDetail::bits_of(order(), store_read_);
    thread_.trace.append(access_event(operation_.range, kind, time_, site_, depth_, detail));
  }

  VIEWSAN_INLINE void move_views(SyncObject& sync) {
    if (operation_.type == Type::store) {
      Model::store(thread_.views, sync.stored, order());
    } else {
      store_read_ = sync.last_store;
      Model::load(thread_.views, sync.stored, order());
      if (!operation_.wrote) return;
      Model::update(thread_.views, sync.stored, order());
    }
    sync.last_store = std::bit_cast<u64>(
        AtomicDetail{0, thread_.trace.position() % AtomicDetail::kPositions, time_.bits()});
  }

  Thread& thread_;
  AtomicOperation& operation_;
  Time time_;
  Site site_;

 private:
  static bool is_unchanged(const Permit& permit) {
    return permit.known_word == permit.sync->word.load(std::memory_order_acquire);
  }

  // Whether the value that it loads is one that the thread has nothing to learn from, given that
  // the object was unchanged before.
  VIEWSAN_INLINE static bool load_known(const Permit& permit, AtomicOperation& load) {
    execute_as(load, load.order);
    return is_unchanged(permit);
  }

  // The record goes first, with a fence. So either whoever revokes the permit finds the record, or
  // this finds that the word has changed.
  VIEWSAN_INLINE bool load_unlocked(Permit& permit) {
    const auto order = static_cast<u8>(operation_.order);
    if (!permit.is_listed() || !thread_.views.is_own(permit.known_at) || !is_unchanged(permit) ||
        (permit.known_order != order && permit.known_order != Permit::kAnyOrder)) {
      return false;
    }
    if (!thread_.views.is_own(permit.last_load.load(std::memory_order_relaxed).time()))
      return false;
    permit.last_load.exchange({false, site_, time_.bits()});
    store_read_ = std::atomic_ref(permit.sync->last_store).load(std::memory_order_acquire);
    if (!load_known(permit, operation_)) return false;
    permit.known_at = time_;
    permit.known_order = order;
    return true;
  }

  VIEWSAN_INLINE bool run_locked(Permit& permit) {
    LockedSync sync(*permit.sync);
    if (!permit.is_in_force(sync)) return false;
    execute_as(operation_, Model::executed_as(operation_.order));
    move_views(*sync);
    if (operation_.wrote) {
      sync->note(thread_.views, time_, site_, true);
    } else {
      permit.note_load(thread_.views, time_, site_);
      sync.keep_version();
    }
    // A store leaves nothing there that its thread does not know. An update may.
    permit.known_word = sync.next_word();
    permit.known_at = operation_.wrote && operation_.type != Type::store ? Time() : time_;
    permit.known_order = operation_.wrote ? Permit::kAnyOrder : static_cast<u8>(order());
    return true;
  }

  u32 depth_;
  u64 store_read_ = 0;
};

}  // namespace viewsan::rt
