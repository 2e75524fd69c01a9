// The memory models with no clocks and no economy: each byte keeps every access, and each thread
// the set of actions that happen before it. It shares no logic with the runtime.
#pragma once

#include <bitset>
#include <map>
#include <vector>

#include "support/action.hpp"

namespace viewsan::rt::test {

class NaiveModel {
 public:
  struct Race {
    Size earlier;  // An index into `actions()`.
    Address byte;
    bool is_latest;  // No other thread has accessed the byte after seeing the earlier access.
  };
  struct Verdict {
    std::vector<Race> races;
    bool uses_freed = false;
  };

  explicit NaiveModel(bool cosmo) : cosmo_(cosmo) {}

  static bool modifies(Verb verb) {
    return verb == Verb::write || verb == Verb::store || verb == Verb::rmw || verb == Verb::cas ||
           verb == Verb::free;
  }
  static bool is_plain(Verb verb) {
    return verb == Verb::read || verb == Verb::write || verb == Verb::free;
  }

  const std::vector<Action>& actions() const { return actions_; }
  bool has_seen(Size thread, Size action) const { return threads_[thread].known[action]; }
  bool is_freed(Address byte) const { return freed_[byte]; }

  // What the access would meet if it acquired nothing.
  Verdict judge(const Action& access) const {
    Verdict verdict;
    const Known& known = threads_[access.thread].known;
    for (Address byte = access.range.begin; byte < traced_end(access.range); ++byte) {
      verdict.uses_freed |= freed_[byte];
      for (const Entry& entry : histories_[byte]) {
        if (known[entry.action] || !clash(actions_[entry.action].verb, access.verb)) continue;
        verdict.races.push_back({entry.action, byte, entry.is_latest});
      }
    }
    return verdict;
  }

  Verdict play(const Action& action) {
    threads_[action.thread].known.set(actions_.size());
    actions_.push_back(action);
    if (action.verb > Verb::free) {
      play_without_access(action);
      return {};
    }
    Verdict verdict = judge(action);
    if (!is_plain(action.verb) && !verdict.uses_freed) synchronise(action);
    // An atomic may publish its own initialisation. A lock may not.
    if (action.verb != Verb::lock) verdict = judge(action);
    action.verb == Verb::free ? forget(action.range, true) : record(action);
    return verdict;
  }

 private:
  using Known = std::bitset<kMostActions>;
  using Stored = std::map<std::pair<Address, Address>, Known>;

  struct Knowledge {
    Known known;
    Known at_release_fence;
    Known read_since_acquire_fence;
  };
  struct Entry {
    Size action;
    bool is_latest;
  };

  static Address traced_end(Range range) { return std::min(range.end, kTracedBytes); }
  static bool clash(Verb one, Verb other) {
    return (modifies(one) || modifies(other)) && (is_plain(one) || is_plain(other));
  }
  static bool overlap(Stored::key_type object, Range range) {
    return object.first < range.end && range.begin < object.second;
  }
  static bool is_acquire(Order order) {
    return order == Order::consume || order == Order::acquire || order == Order::acq_rel ||
           order == Order::seq_cst;
  }
  static bool is_release(Order order) {
    return order == Order::release || order == Order::acq_rel || order == Order::seq_cst;
  }

  void play_without_access(const Action& action) {
    Knowledge& thread = threads_[action.thread];
    if (action.verb == Verb::reuse) forget(action.range, false);
    if (action.verb == Verb::join) thread.known |= threads_[action.other].known;
    if (action.verb == Verb::fence && !cosmo_) {
      if (is_acquire(action.order)) thread.known |= thread.read_since_acquire_fence;
      if (is_release(action.order)) thread.at_release_fence = thread.known;
    }
    if (action.verb == Verb::fork) threads_.push_back({thread.known, {}, {}});
  }

  void synchronise(const Action& action) {
    Knowledge& thread = threads_[action.thread];
    const Stored::key_type object{action.range.begin, action.range.end};
    if (action.verb == Verb::lock) {
      thread.known |= locks_[object];
    } else if (action.verb == Verb::unlock) {
      locks_[object] |= thread.known;
    } else if (cosmo_) {
      thread.known |= stored_over(action.range);
      if (modifies(action.verb)) atomics_[object] = thread.known;
    } else if (action.verb == Verb::store) {
      std::erase_if(atomics_, [&](const auto& each) {
        return object.first <= each.first.first && each.first.second <= object.second;
      });
      atomics_[object] = is_release(action.order) ? thread.known : thread.at_release_fence;
    } else {
      (is_acquire(action.order) ? thread.known : thread.read_since_acquire_fence) |=
          stored_over(action.range);
      if (!modifies(action.verb)) return;
      atomics_[object] |= is_release(action.order) ? thread.known : thread.at_release_fence;
    }
  }

  Known stored_over(Range range) const {
    Known all;
    for (const auto& [object, known] : atomics_) {
      if (overlap(object, range)) all |= known;
    }
    return all;
  }

  void record(const Action& access) {
    if (access.verb == Verb::write) end_objects(access.range);
    const Known& known = threads_[access.thread].known;
    for (Address byte = access.range.begin; byte < access.range.end; ++byte) {
      if (freed_[byte]) continue;
      for (Entry& entry : histories_[byte]) {
        entry.is_latest &= !known[entry.action] || actions_[entry.action].thread == access.thread;
      }
      histories_[byte].push_back({actions_.size() - 1, true});
    }
  }

  void forget(Range range, bool freed) {
    end_objects(range);
    for (Address byte = range.begin; byte < traced_end(range); ++byte) {
      histories_[byte].clear();
      freed_[byte] = freed;
    }
  }

  void end_objects(Range range) {
    const auto is_hit = [&](const auto& each) { return overlap(each.first, range); };
    std::erase_if(atomics_, is_hit);
    std::erase_if(locks_, is_hit);
  }

  bool cosmo_;
  std::vector<Action> actions_;
  std::vector<Knowledge> threads_{1};
  std::vector<std::vector<Entry>> histories_{kTracedBytes};
  std::bitset<kTracedBytes> freed_;
  Stored atomics_;
  Stored locks_;
};

}  // namespace viewsan::rt::test
