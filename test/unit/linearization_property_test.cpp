// The search against a trial of every permutation. The trial shares nothing with it: it has its own
// statement of each model, and finds happens-before by following the edges between events.
#include <gtest/gtest.h>

#include <array>
#include <bitset>
#include <numeric>

#include "support/histories.hpp"
#include "support/random.hpp"

namespace viewsan::rt::test {
namespace {

constexpr Size kMostCalls = 7;
constexpr int kNone = -1;
constexpr int kKeys = 2;

enum class Family : u8 { queue, stack, bag, relaxed_queue, contended_queue, blocking_queue, map };
enum class Verb : u8 { put, take, look };

struct Call {
  Verb verb = Verb::put;
  int key = 0;
  int value = 0;
  int result = kNone;
  u32 thread = 0;
  bool returned = false;
  std::bitset<kMostCalls> after_in_time{};
  std::bitset<kMostCalls> after_in_view{};
};

using Items = std::vector<int>;
using Outcomes = std::vector<std::pair<int, Items>>;

Items start_of(Family family) { return family == Family::map ? Items(kKeys, kNone) : Items(); }

Outcomes map_outcomes(const Call& call, Items items) {
  const int old = items[call.key];
  if (call.verb == Verb::look) return {{old, items}};
  items[call.key] = call.verb == Verb::put ? call.value : kNone;
  return {{(old == kNone) == (call.verb == Verb::put) ? 1 : 0, items}};
}

Outcomes outcomes(Family family, const Call& call, bool overlaps, Items items) {
  if (family == Family::map) return map_outcomes(call, items);
  if (call.verb == Verb::look) return {{static_cast<int>(items.size()), items}};
  if (call.verb == Verb::put) {
    items.push_back(call.value);
    return {{kNone, items}};
  }
  Outcomes all;
  const bool is_relaxed =
      family == Family::relaxed_queue || (family == Family::contended_queue && overlaps);
  if (items.empty() ? family != Family::blocking_queue : is_relaxed) all.emplace_back(kNone, items);
  for (Size i = 0; i < items.size(); ++i) {
    if (family != Family::bag && i != (family == Family::stack ? items.size() - 1 : 0)) continue;
    Items& rest = all.emplace_back(items[i], items).second;
    rest.erase(rest.begin() + i);
  }
  return all;
}

struct Trial {
  Family family;
  Precedence precedence;
  std::vector<Call> calls{};

  std::bitset<kMostCalls> predecessors(Size call) const {
    return precedence == Precedence::real_time ? calls[call].after_in_time
                                               : calls[call].after_in_view;
  }

  bool overlaps(Size call) const {
    for (Size other = 0; other < calls.size(); ++other) {
      if (other != call && !predecessors(call)[other] && !predecessors(other)[call]) return true;
    }
    return false;
  }

  bool model_accepts(std::span<const Size> order, const Items& items) const {
    if (order.empty()) return true;
    const Call& call = calls[order.front()];
    return std::ranges::any_of(outcomes(family, call, overlaps(order.front()), items),
                               [&](const auto& outcome) {
                                 return (!call.returned || outcome.first == call.result) &&
                                        model_accepts(order.subspan(1), outcome.second);
                               });
  }

  bool works(std::span<const Size> order, std::bitset<kMostCalls> part) const {
    for (const Size each : order) {
      if ((predecessors(each) & part).any()) return false;
      part.reset(each);
    }
    return model_accepts(order, start_of(family));
  }

  Size returned_in(std::span<const Size> order) const {
    return std::ranges::count_if(order, [&](Size each) { return calls[each].returned; });
  }

  // The most returned calls in a prefix of any permutation that works. Pending calls may be left
  // out, by coming after that prefix.
  Size longest(std::vector<Size> order) const {
    const auto part = set_of(order);
    Size most = 0;
    do {
      for (Size length = most + 1; length <= order.size(); ++length) {
        if (!works({order.data(), length}, part)) break;
        most = std::max(most, returned_in({order.data(), length}));
      }
    } while (most < returned_in(order) && std::ranges::next_permutation(order).found);
    return most;
  }

  static std::bitset<kMostCalls> set_of(const std::vector<Size>& members) {
    std::bitset<kMostCalls> set;
    for (const Size each : members) set.set(each);
    return set;
  }
};

struct Event {
  enum class Type : u8 { begin, end, synchronise };
  Type type;
  u32 thread;
  Size other;  // A call, or the thread that acquires.
};

// A run of a correct structure, in which each call takes effect at some moment within it.
std::vector<Event> make_run(Trial& trial, Random& random) {
  struct Runner {
    std::optional<Size> call;
    bool took_effect = false;
    std::bitset<kMostCalls> seen;
  };
  std::vector<Runner> threads(random.between(1, 4));
  std::vector<Event> events;
  std::bitset<kMostCalls> finished;
  Items items = start_of(trial.family);
  for (Size left = random.between(4, 36); left > 0; --left) {
    const auto id = static_cast<u32>(random.below(threads.size()));
    Runner& thread = threads[id];
    if (random.percent(25)) {
      const Size other = random.below(threads.size());
      threads[other].seen |= thread.seen;
      events.push_back({Event::Type::synchronise, id, other});
    } else if (thread.call && thread.took_effect) {
      trial.calls[*thread.call].returned = true;
      finished.set(*thread.call);
      thread.seen.set(*thread.call);
      events.push_back({Event::Type::end, id, *std::exchange(thread.call, std::nullopt)});
    } else if (thread.call) {
      Call& call = trial.calls[*thread.call];
      const Outcomes possible = outcomes(trial.family, call, trial.overlaps(*thread.call), items);
      thread.took_effect = !possible.empty();
      if (thread.took_effect) std::tie(call.result, items) = random.among(possible);
    } else if (trial.calls.size() < kMostCalls) {
      thread.call = trial.calls.size();
      thread.took_effect = false;
      trial.calls.push_back(
          {random.among({Verb::put, Verb::put, Verb::take, Verb::take, Verb::look}),
           static_cast<int>(random.below(kKeys)), static_cast<int>(random.below(3)), kNone, id,
           false, finished, thread.seen});
      events.push_back({Event::Type::begin, id, *thread.call});
    }
  }
  return events;
}

void damage(Trial& trial, Random& random) {
  if (trial.calls.empty()) return;
  Call& call = trial.calls[random.below(trial.calls.size())];
  if (trial.family == Family::map && call.verb != Verb::look) {
    call.result = call.result == 1 ? 0 : 1;
  } else if (call.verb == Verb::put) {
    call.value = (call.value + 1) % 3;
  } else {
    const bool may_be_none = call.verb == Verb::take || trial.family == Family::map;
    call.result = static_cast<int>(random.below(3)) - (may_be_none ? 1 : 0);
  }
}

template <Family Of, class Model>
void write_call(HistoryWriter<Model>& writer, const Call& call) {
  const auto found = call.result == kNone ? std::nullopt : std::optional(call.result);
  const auto begin = [&](auto... parts) { writer.begin(call.thread, parts...); };
  if constexpr (Of == Family::map) {
    if (call.verb == Verb::put) begin(&Model::assign, call.result == 1, call.key, call.value);
    if (call.verb == Verb::take) begin(&Model::erase, call.result == 1, call.key);
    if (call.verb == Verb::look) begin(&Model::find, found, call.key);
  } else if (call.verb == Verb::put) {
    begin(&Model::push, 0, call.value);
  } else if (call.verb == Verb::look) {
    begin(&Model::size, static_cast<Size>(call.result));
  } else if constexpr (Of == Family::relaxed_queue) {
    begin(may_fail(&Model::pop), found);
  } else if constexpr (Of == Family::contended_queue) {
    begin(may_fail_if_contended(&Model::pop), found);
  } else if constexpr (Of == Family::blocking_queue) {
    begin(&Model::wait_pop, found);
  } else {
    begin(&Model::pop, found);
  }
}

template <class Model>
std::vector<Size> indices_of(const Calls& calls, const HistoryWriter<Model>& writer) {
  std::vector<Size> indices;
  for (const RecordedCall* call : calls) indices.push_back(writer.index_of(call));
  return indices;
}

bool is_linearizable(const Trial& trial, bool by_key) {
  std::array<std::vector<Size>, kKeys> parts;
  for (Size i = 0; i < trial.calls.size(); ++i) parts[by_key ? trial.calls[i].key : 0].push_back(i);
  return std::ranges::all_of(
      parts, [&](const auto& part) { return trial.longest(part) == trial.returned_in(part); });
}

template <Family Of, class Model>
void compare() {
  constexpr u64 kSeeds = 1500;
  std::map<std::pair<Precedence, bool>, Size> tally;
  for (u64 seed = 1; seed <= kSeeds; ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Random random(seed);
    Trial trial{Of, random.among({Precedence::happens_before, Precedence::real_time})};
    const std::vector<Event> events = make_run(trial, random);
    const Size damages = random.below(3);
    for (Size i = 0; i < damages; ++i) damage(trial, random);

    HistoryWriter<Model> writer;
    for (const auto& [type, thread, other] : events) {
      if (type == Event::Type::begin) write_call<Of>(writer, trial.calls[other]);
      if (type == Event::Type::end) writer.end(thread);
      if (type == Event::Type::synchronise) writer.synchronise(thread, other);
    }
    const bool split = random.percent(50);
    const Linearization result = writer.check({trial.precedence, split});
    // Under real time a split must change no verdict, so there the trial does not split.
    const bool expected = is_linearizable(
        trial, split && Of == Family::map && trial.precedence == Precedence::happens_before);
    ASSERT_EQ(result.verdict, expected ? Verdict::linearizable : Verdict::not_linearizable);
    ASSERT_TRUE(expected || damages != 0);
    ++tally[{trial.precedence, expected}];
    if (expected) continue;

    const std::vector<Size> part = indices_of(result.calls, writer);
    const std::vector<Size> order = indices_of(result.order, writer);
    ASSERT_TRUE(trial.works(order, Trial::set_of(part)));
    ASSERT_EQ(trial.returned_in(order), trial.longest(part));
    ASSERT_TRUE(result.misfit->has_returned());
    ASSERT_EQ(std::ranges::count(result.order, result.misfit), 0);
  }
  ASSERT_EQ(tally.size(), 4U);
  for (const auto& [kind, count] : tally) EXPECT_GE(count, kSeeds / 20);
}

// The search has to do without its memory of failed states.
struct IncomparableQueue : models::Queue<int> {
  bool operator==(const IncomparableQueue&) const = delete;
};

// Every state has the same hash.
struct UnhashedStack : models::Stack<int> {
  u64 hash() const = delete;  // NOLINT(bugprone-derived-method-shadowing-base-method)
};

TEST(LinearizationAgreesWithEveryPermutation, OfAQueue) {
  compare<Family::queue, models::Queue<int>>();
}
TEST(LinearizationAgreesWithEveryPermutation, OfAQueueWithoutEquality) {
  compare<Family::queue, IncomparableQueue>();
}
TEST(LinearizationAgreesWithEveryPermutation, OfAStackWithoutAHash) {
  compare<Family::stack, UnhashedStack>();
}
TEST(LinearizationAgreesWithEveryPermutation, OfABag) { compare<Family::bag, models::Bag<int>>(); }
TEST(LinearizationAgreesWithEveryPermutation, OfAQueueWhosePopMayFail) {
  compare<Family::relaxed_queue, models::Queue<int>>();
}
TEST(LinearizationAgreesWithEveryPermutation, OfAQueueWhosePopMayFailIfContended) {
  compare<Family::contended_queue, models::Queue<int>>();
}
TEST(LinearizationAgreesWithEveryPermutation, OfAQueueWhosePopWaits) {
  compare<Family::blocking_queue, models::Queue<int>>();
}
TEST(LinearizationAgreesWithEveryPermutation, OfAMap) {
  compare<Family::map, models::Map<int, int>>();
}

}  // namespace
}  // namespace viewsan::rt::test
