// An explored execution is a sequence of steps. Between two of its steps a thread runs alone.
#pragma once

#include "explore/steps/plan.hpp"
#include "threads/stack_depot.hpp"

namespace viewsan::rt::explore {

using StepNumber = u32;   // From 1. Zero stands for the time before the execution.
using ThreadIndex = u32;  // In the order in which the execution's threads start, from 0.

// Tokens depend on these values.
enum class Action : u8 {
  start,
  finish,
  spawn,
  join,
  load,
  store,
  update,
  cas,
  fence,
  lock,
  try_lock,
  unlock,
  wait,
  wake,
  notify,
  post,
  take,
  arrive,
  initialise,
  yield,
  sleep,
  clock,
  allocate,
  free,
  kernel,
  stall,
  interrupt,
  alone,
  exit,
  timer,
  read,  // This and the next are plain accesses that are known to race.
  write,
  fence_all,
};

constexpr bool is_atomic(Action action) { return action >= Action::load && action <= Action::cas; }

// How a step bears on its object, which decides the steps whose order matters to it.
using Touch = u8;
inline constexpr Touch kReads = 1;
inline constexpr Touch kWrites = 2;
inline constexpr Touch kNewest = 4;  // It reads what was written last, with no choice of store.
inline constexpr Touch kQueues = 8;  // It joins or serves the object's queue of sleepers.
inline constexpr Touch kEverything = 16;
inline constexpr Touch kHolds = 32;  // Its thread holds the object, so no `kBlocks` can precede it.
inline constexpr Touch kBlocks = 64;  // It waits until nobody holds the object.
inline constexpr Touch kPrimitive = kReads | kWrites | kNewest;

// One of the things that a step may do. `way / 2` counts the newer stores that an atomic access
// passes over, or picks a sleeper or an address. An odd way fails or wakes spuriously.
using Way = u8;
using Ways = u64;
inline constexpr Way kWayCount = 62;
inline constexpr Ways kSpuriousWays = 0x2AAA'AAAA'AAAA'AAAA;

constexpr Ways only(Way way) { return Ways{1} << way; }
constexpr Way first_of(Ways ways) { return __builtin_ctzll(ways); }

enum class Result : u8 {
  done,
  in_vain,  // A failed attempt, or an update that left the value as it was.
  timed_out,
  spurious,
  interrupted,
  cancelled,
};

struct Step {
  Range object;
  u64 value;          // What it read, or the thread or duration that it concerns.
  u64 written;        // The first 8 bytes, like `value`.
  StepNumber source;  // The step that it reads from, or that must come before it.
  StepNumber missed;  // The newest store, when it passed over that.
  StackId stack;
  ThreadIndex thread;
  ThreadIndex usual;  // The thread that would have gone next in the usual course.
  u32 epoch;          // Its thread's when it was its turn: the low bits.
  u16 place;          // The part of its code address that no layout of the modules changes.
  Action action;
  Result result;
  Touch touch;
  Way way;
  u8 order;
  u8 rounds;  // How often its thread has been here without getting anywhere.
};

}  // namespace viewsan::rt::explore
