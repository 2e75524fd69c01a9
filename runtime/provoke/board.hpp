// The memory that `viewsan provoke` shares with every checked process of its command, in all runs.
// It holds the pairs, so that one process tries what another has found and a crash loses nothing.
// No process ever waits for another here.
#pragma once

#include <array>
#include <atomic>
#include <span>
#include <string_view>

#include "base/types.hpp"

namespace viewsan::rt::provoke {

// Holds the path of the file that is the board.
inline constexpr const char* kBoardVariable = "VIEWSAN_PROVOKE";

// A hash that is the same in every process, wherever its modules lie. Zero stands for nothing.
using Key = u64;

constexpr Key mix(Key key, u64 more) {
  key = (std::rotl(key, 23) ^ more) * 0x9E3779B97F4A7C15;
  return (key ^ key >> 29) | 1U << 31;
}

constexpr Key key_of_path(std::string_view path) {
  Key key = 1;
  for (const char each : path) key = mix(key, static_cast<u8>(each));
  return key;
}

// An instruction or a global.
struct Spot {
  Key module = 0;
  u64 offset = 0;

  Key key() const { return mix(module, offset); }
  bool operator==(const Spot&) const = default;
};

// The memory that a pair was seen on: a byte of a global, any heap block from one stack, or any.
struct Object {
  static constexpr u64 kHeap = ~u64{0};

  Key home = 0;  // The module or the stack.
  u64 offset = 0;

  bool is_global() const { return home != 0 && offset != kHeap; }
  bool operator==(const Object&) const = default;
};

enum class Hazard : u8 { race, free, deadlock };

// Two accesses that nothing but a run's luck may have kept in order, or a cycle of lock orders.
struct Pair {
  Hazard hazard = Hazard::race;
  Spot first{};
  Spot second{};
  Object object{};
  // The stack that took the lock around the first access. For a cycle, those of its edges.
  std::array<Key, 8> takings{};
  Key program = 0;  // The executable in which it was found.
  // These three are about the first access.
  bool is_by_main = false;
  bool is_locked = false;
  bool is_atomic = false;
  u8 score = 0;  // Higher for a likelier one.
};

struct Entry {
  // A suppressed race is settled, but not confirmed.
  enum class State : u8 { blank, open, settled, confirmed };

  Pair pair;
  std::atomic<u32> gap_ms;  // The shortest time that was seen between the two.
  std::atomic<u32> attempts;
  std::atomic<State> state;
};

// The zeroes of a new file are an empty board.
class Board {
 public:
  static constexpr u64 kMagic = 0x0001'766F'7270'7376;
  static constexpr u32 kMostPairs = 1U << 16;

  u64 magic;
  u32 longest_pause_ms;
  std::atomic<u32> processes;
  std::atomic<u32> reports;
  std::atomic<u32> provoked_reports;
  std::atomic<int> status;  // What the reports ask the exit status to be.
  std::atomic<u32> pauses;
  std::atomic<u64> paused_ms;
  std::atomic<bool> has_overflowed;

  // An entry may still be blank.
  std::span<Entry> entries() { return {entries_.data(), std::min(count_.load(), kMostPairs)}; }

  // Finds or adds the pair, unless there is no room or it is just being added. Two sites have an
  // entry for each of the first few objects, and one for all others.
  Entry* enter(Pair pair, u32 gap_ms, bool* is_new = nullptr) {
    constexpr u64 kObjects = 3;
    Key key = mix(mix(pair.first.key(), pair.second.key()), static_cast<u64>(pair.hazard));
    key = mix(key, pair.is_by_main);
    if (pair.hazard == Hazard::deadlock) {
      for (const Key taking : pair.takings) key = mix(key, taking);
    }
    for (u64 variant = 0;; ++variant) {
      if (variant == kObjects) pair.object = {};
      Entry* entry = find_or_add(mix(key, variant), pair, gap_ms, is_new);
      if (entry == nullptr || entry->pair.object == pair.object || variant == kObjects)
        return entry;
    }
  }

  // Pairs name modules by their keys, and a file of pairs needs their paths.
  void name_module(std::string_view path) {
    ModuleName* name = place_in(modules_, key_of_path(path));
    Key vacant = 0;
    if (name == nullptr || path.size() >= name->path.size() ||
        !name->key.compare_exchange_strong(vacant, key_of_path(path))) {
      return;
    }
    name->length = std::ranges::copy(path, name->path.begin()).out - name->path.begin();
  }
  // Empty if it is not known.
  std::string_view path_of(Key module) {
    const ModuleName* name = place_in(modules_, module);
    if (name == nullptr || name->key != module) return {};
    return {name->path.data(), std::min<Size>(name->length, name->path.size())};
  }

  // The stacks of timed waits that have run out. Those poll, so a pause need not spare them.
  std::atomic<Key>& poller(Key stack) { return pollers_[stack % pollers_.size()]; }

 private:
  struct Link {
    std::atomic<Key> key;
    std::atomic<u32> number;  // From 1.
  };
  struct ModuleName {
    std::atomic<Key> key;
    std::atomic<u32> length;
    std::array<char, 1012> path;
  };

  // The place that has the key, or else a vacant one.
  template <class Place, Size Count>
  static Place* place_in(std::array<Place, Count>& table, Key key) {
    constexpr Size kProbes = 64;
    for (Size probe = 0; probe < kProbes; ++probe) {
      Place& place = table[(key + probe) % Count];
      if (const Key found = place.key; found == key || found == 0) return &place;
    }
    return nullptr;
  }

  Entry* find_or_add(Key key, const Pair& pair, u32 gap_ms, bool* is_new) {
    Link* link = place_in(links_, key);
    if (link != nullptr && link->key == key) {
      const u32 number = link->number;
      return number == 0 ? nullptr : &entries_[number - 1];
    }
    if (link == nullptr || count_ >= kMostPairs) {
      has_overflowed = true;
      return nullptr;
    }
    if (Key vacant = 0; !link->key.compare_exchange_strong(vacant, key)) return nullptr;
    const u32 index = count_++;
    if (index >= kMostPairs) return nullptr;
    Entry& entry = entries_[index];
    entry.pair = pair;
    entry.gap_ms = gap_ms;
    entry.state = Entry::State::open;
    link->number = index + 1;
    if (is_new != nullptr) *is_new = true;
    return &entry;
  }

  std::atomic<u32> count_;
  std::array<std::atomic<Key>, 4096> pollers_;
  std::array<Link, Size{2} * kMostPairs> links_;
  std::array<Entry, kMostPairs> entries_;
  std::array<ModuleName, 16384> modules_;
};

}  // namespace viewsan::rt::provoke
