// Makes up a random trace, one action at a time. It consults the naive model, so that it can order
// an access after those that it would race with, which blind chance seldom does.
#pragma once

#include <functional>
#include <set>

#include "support/naive_model.hpp"
#include "support/random.hpp"

namespace viewsan::rt::test {

struct Profile {
  Size care = 0;          // The percentage of races that the trace tries to avoid.
  Size threads = 4;       // How many run at once, at most.
  Size writes = 40;       // The percentage of accesses that modify.
  Size spots = 6;         // Accesses gather around this many addresses.
  Size bursts = 1;        // The percentage of steps that are bursts.
  bool tables = false;    // Whether some steps update many small entries of a block.
  bool buffers = false;   // Whether some steps refill a few granules piece by piece.
  bool counts = false;    // Whether some steps use two counts as libstdc++'s `shared_ptr` does.
  bool polls = false;     // Whether some steps are threads that keep loading one word.
  bool wears = false;     // Whether slots wear out and are renewed.
  Size sites = 8;         // For each thread, when they are its own.
  bool own_sites = true;  // Then a site in a report tells the thread.
};

class TraceWriter {
 public:
  using Play = std::function<void(const Action&)>;

  static constexpr Address kFirstSite = 0x400000;
  static constexpr Size kSiteStride = 9;

  // `play` has to advance `model`.
  TraceWriter(u64 seed, const Profile& profile, const NaiveModel& model, Play play)
      : random_(seed), profile_(profile), model_(model), play_(std::move(play)) {
    for (Address begin = kDataBegin; begin < kTracedBytes; begin = blocks_.back().end) {
      const Size size = 16 * random_.between(1, random_.among({4, 40}));
      blocks_.push_back({begin, std::min(begin + size, kTracedBytes)});
      if (blocks_.back().contains(kRegionOffset) && random_.percent(30)) {
        blocks_.back().end = kRegionOffset + (64 * kKiB) + random_.among({0, 48});
      }
    }
    while (spots_.size() < profile.spots) {
      spots_.push_back(
          round_down(random_.between(kDataBegin, kTracedBytes - 1), random_.among({1, 8, 8, 256})));
    }
  }

  void write(Size length) {
    while (running_.size() < (profile_.threads + 1) / 2) fork(0);
    while (model_.actions().size() < length) step();
  }

 private:
  // The bytes before the data hold the locks and flags of hand-overs, and an atomic that straddles
  // two blocks. That one is only ever accessed whole.
  static constexpr Range kStraddler{248, 272};
  static constexpr Address kDataBegin = 272;
  static constexpr Order kOrders[] = {Order::relaxed, Order::relaxed, Order::consume,
                                      Order::acquire, Order::release, Order::acq_rel,
                                      Order::seq_cst};

  void step() {
    if (!random_.percent(55) || !running_.contains(thread_)) thread_ = random_.among(running_);
    const Size roll = random_.below(100);
    if (random_.percent(profile_.bursts)) return burst();
    if (profile_.tables && random_.percent(4)) return update_table();
    if (profile_.buffers && random_.percent(10)) return refill_buffer();
    if (profile_.counts && random_.percent(10)) return count_references();
    if (profile_.polls && random_.percent(10)) return poll();
    if (profile_.wears && random_.percent(4))
      return emit({random_.among({Verb::wear_slot, Verb::wear_slot, Verb::renew_slots}), thread_});
    if (roll < 18 && !recent_.empty()) return revisit();
    if (roll < 62) return attempt(plain_access());
    if (roll < 78) return attempt(atomic_access());
    if (roll < 81)
      return attempt({random_.among({Verb::lock, Verb::unlock}), thread_, lock_byte()});
    if (roll < 85) return emit({Verb::fence, thread_, {}, random_.among(kOrders)});
    if (roll < 89) return hand_over(random_.among(running_), thread_);
    if (roll < 93) return free_or_reuse();
    change_threads();
  }

  void emit(Action action) {
    if (model_.actions().size() == kMostActions) return;
    const Size owner = profile_.own_sites ? action.thread : 0;
    const Size site = (owner * profile_.sites) + random_.below(profile_.sites);
    action.site = kFirstSite + (kSiteStride * site);
    action.tested_inline = action.range.size() <= 32 && random_.percent(70);
    play_(action);
  }

  void attempt(const Action& access) {
    const NaiveModel::Verdict verdict = model_.judge(access);
    if (random_.percent(profile_.care)) {
      std::set<Size> rivals;
      for (const auto& race : verdict.races) rivals.insert(model_.actions()[race.earlier].thread);
      const auto is_gone = [&](Size rival) {
        return !running_.contains(rival) && !joinable_.contains(rival);
      };
      if (verdict.uses_freed || std::ranges::any_of(rivals, is_gone)) return;
      for (const Size rival : rivals) {
        running_.contains(rival) ? hand_over(rival, access.thread) : join(access.thread, rival);
      }
    }
    emit(access);
    if (access.verb == Verb::free) return;
    if (recent_.size() == 8) recent_.erase(recent_.begin());
    recent_.push_back(access);
  }

  // Repeats reach the fast paths. Near repeats are what those could mistake for one.
  void revisit() {
    Action again = random_.among(recent_);
    if (!running_.contains(again.thread) || random_.percent(30)) again.thread = thread_;
    if (random_.percent(25)) again.verb = plain_verb();
    if (random_.percent(15)) again.order = random_.among(kOrders);
    attempt(again);
  }

  // A few threads take turns at one word and hardly release, so what they have cached goes stale.
  void burst() {
    const Size threads[] = {thread_, thread_, random_.among(running_), random_.among(running_)};
    const Range word = near_spot(8, 8);
    const Range parts[] = {
        word, word, word, word, {word.begin, word.begin + 4}, plain_access().range};
    for (Size left = random_.between(4, 16); left > 0; --left) {
      thread_ = random_.among(threads);
      const Size roll = random_.below(100);
      if (roll < 4) {
        free_or_reuse();
      } else if (roll < 7) {
        emit({Verb::fence, thread_, {}, random_.among(kOrders)});
      } else if (roll < 28) {
        attempt({random_.among({Verb::load, Verb::load, Verb::store, Verb::rmw}), thread_, word,
                 random_.among({Order::relaxed, Order::acquire, Order::acquire, Order::release})});
      } else {
        attempt({plain_verb(), thread_, random_.among(parts)});
      }
    }
  }

  // Loads between releases, so that each is of a new time. Now and then the word changes or ends.
  void poll() {
    const Size threads[] = {thread_, random_.among(running_)};
    const Range word = near_spot(8, 8);
    const Order order = random_.among({Order::relaxed, Order::acquire});
    for (Size left = random_.between(10, 30); left > 0; --left) {
      thread_ = random_.among(threads);
      const Size roll = random_.below(100);
      if (roll < 60) {
        attempt({Verb::load, thread_, word, mostly(order)});
      } else if (roll < 75) {
        emit({Verb::fence, thread_, {}, Order::acq_rel});
      } else if (roll < 87) {
        hand_over(thread_, random_.among(running_));
      } else if (roll < 95) {
        attempt({random_.among({Verb::store, Verb::rmw}), thread_, word, random_.among(kOrders)});
      } else {
        attempt({random_.among({Verb::write, Verb::load}), thread_, {word.begin, word.begin + 4}});
      }
    }
    thread_ = random_.among(running_);
    random_.percent(20) ? free_or_reuse() : attempt({Verb::write, thread_, word});
  }

  // Each half of a word is an atomic, and the two are also loaded as one.
  void count_references() {
    const Size threads[] = {thread_, thread_, random_.among(running_)};
    const Range word = near_spot(8, 8);
    const Range lower{word.begin, word.begin + 4};
    const Range upper{lower.end, word.end};
    for (Size left = random_.between(10, 30); left > 0; --left) {
      thread_ = random_.among(threads);
      const Size roll = random_.below(100);
      if (roll < 55) {
        attempt({Verb::load, thread_, word, mostly(Order::acquire)});
      } else if (roll < 92) {
        attempt({Verb::rmw, thread_, roll < 85 ? lower : upper, mostly(Order::acq_rel)});
      } else {
        attempt({random_.among({Verb::read, Verb::write, Verb::store}), thread_,
                 random_.among({lower, upper, word})});
      }
    }
    emit({Verb::write, random_.among(running_), random_.among({lower, upper})});
  }

  // Neighbouring entries come to have records of different times.
  void update_table() {
    constexpr Size kBlock = 256;
    const Address table = std::max(round_down(random_.among(spots_), kBlock), 2 * kBlock);
    const Size size = random_.among({2, 4, 4});
    attempt({Verb::write, thread_, {table, table + kBlock}});
    for (Size i = 0; i < 40; ++i) {
      if (i % 16 == 0) hand_over(thread_, random_.among(running_));
      const Address entry = table + (size * random_.below(kBlock / size));
      attempt({plain_verb(), thread_, {entry, entry + size}});
    }
  }

  // Each byte comes to have records of its own time, and a thread that is behind then drops in.
  void refill_buffer() {
    const Range buffer = near_spot(16, 8);
    const auto piece = [&] {
      const Address begin = buffer.begin + random_.below(buffer.size());
      return Range{begin, std::min(begin + random_.among({1, 1, 1, 2, 3, 8}), buffer.end)};
    };
    for (Size left = random_.between(5, 20); left > 0; --left) {
      if (random_.percent(50)) emit({Verb::fence, thread_, {}, Order::release});
      if (random_.percent(15)) hand_over(thread_, random_.among(running_));
      attempt({plain_verb(), thread_, piece()});
    }
    emit({plain_verb(), random_.among(running_), piece()});
  }

  Verb plain_verb() { return random_.percent(profile_.writes) ? Verb::write : Verb::read; }

  Range near_spot(Size size, Size alignment) {
    const Size reach = random_.among<Size>({0, 4, 12, size});
    const Address wanted = random_.among(spots_) + random_.below((2 * reach) + 1);
    const Address begin = round_down(
        std::clamp(wanted, kDataBegin + reach, kTracedBytes - size + reach) - reach, alignment);
    return {std::max(begin, kDataBegin), std::max(begin, kDataBegin) + size};
  }

  Range lock_byte() { return near_spot(1, 8); }

  Action plain_access() {
    const Size roll = random_.below(100);
    const Size word = random_.among({1, 2, 4, 8});
    Range range = near_spot(word, roll < 55 ? word : 1);
    if (roll >= 70) range = near_spot(random_.between(1, 40), random_.among({1, 8}));
    if (roll >= 88) range = near_spot(random_.between(41, 800), random_.among({1, 8}));
    if (roll >= 95) range = near_spot(256 * random_.between(1, 3), 256);
    return {plain_verb(), thread_, range};
  }

  Action atomic_access() {
    const Verb verb = random_.percent(profile_.writes + 10)
                          ? random_.among({Verb::store, Verb::store, Verb::rmw, Verb::cas})
                          : random_.among({Verb::load, Verb::load, Verb::failed_cas});
    const Size size = random_.among({1, 2, 3, 4, 4, 8, 8, 12, 16, 24});
    Range range = near_spot(size, std::has_single_bit(size) ? size : 1);
    if (range.begin / 256 != (range.end - 1) / 256) range = kStraddler;
    return {verb, thread_, range, random_.among(kOrders)};
  }

  Order mostly(Order order) { return random_.percent(93) ? order : random_.among(kOrders); }

  // Passes on what `from` knows, unless an order comes out too weak or a third thread interferes.
  void hand_over(Size from, Size to) {
    const Address begin = 8 * random_.below(4);
    if (random_.percent(30)) {
      emit({Verb::unlock, from, {begin + 64, begin + 65}});
      return emit({Verb::lock, to, {begin + 64, begin + 65}});
    }
    const Range flag{begin, begin + 8};
    const bool release_fence = random_.percent(30);
    const bool acquire_fence = random_.percent(30);
    if (random_.percent(20)) emit({Verb::load, to, flag, mostly(Order::acquire)});
    if (release_fence) emit({Verb::fence, from, {}, mostly(Order::release)});
    emit({random_.among({Verb::store, Verb::rmw, Verb::cas}), from, flag,
          release_fence ? Order::relaxed : mostly(Order::release)});
    if (random_.percent(20)) {
      emit({random_.among({Verb::store, Verb::rmw, Verb::rmw, Verb::cas, Verb::failed_cas}),
            random_.among(running_), flag, random_.among(kOrders)});
    }
    emit({random_.among({Verb::load, Verb::load, Verb::rmw, Verb::failed_cas}), to, flag,
          acquire_fence ? Order::relaxed : mostly(Order::acquire)});
    if (acquire_fence) emit({Verb::fence, to, {}, mostly(Order::acquire)});
  }

  void free_or_reuse() {
    for (const Range block : blocks_) {
      if (model_.is_freed(block.begin) && random_.percent(80)) {
        return emit({Verb::reuse, thread_, block});
      }
    }
    const Address spot = random_.among(spots_);
    for (const Range block : blocks_) {
      if (block.contains(spot) && !model_.is_freed(spot)) attempt({Verb::free, thread_, block});
    }
  }

  void change_threads() {
    if (!joinable_.empty() && random_.percent(50)) {
      const Size other = random_.among(joinable_);
      if (random_.percent(70)) return join(thread_, other);
      joinable_.erase(other);
      return emit({.verb = Verb::detach, .thread = thread_, .other = other});
    }
    if (running_.size() < profile_.threads && random_.percent(70)) return fork(thread_);
    if (running_.size() > 1) finish(thread_);
  }

  void fork(Size parent) {
    emit({.verb = Verb::fork, .thread = parent, .other = forked_});
    running_.insert(forked_++);
  }

  // A detached thread that says it is done gives up its slot, and then makes one more access.
  void finish(Size thread) {
    if (random_.percent(40)) {
      emit({.verb = Verb::detach, .thread = thread, .other = thread});
      for (Size i = 0; i < 2; ++i) hand_over(thread, random_.among(running_));
      if (random_.percent(60)) attempt(plain_access());
    } else {
      joinable_.insert(thread);
    }
    emit({Verb::finish, thread});
    running_.erase(thread);
  }

  void join(Size joiner, Size other) {
    emit({.verb = Verb::join, .thread = joiner, .other = other});
    joinable_.erase(other);
  }

  Random random_;
  Profile profile_;
  const NaiveModel& model_;
  Play play_;
  std::vector<Range> blocks_;
  std::vector<Address> spots_;
  std::vector<Action> recent_;
  std::set<Size> running_{0};
  std::set<Size> joinable_;
  Size forked_ = 1;
  Size thread_ = 0;
};

}  // namespace viewsan::rt::test
