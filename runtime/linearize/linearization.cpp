#include "linearize/linearization.hpp"

#include <unordered_set>

namespace viewsan::rt {
namespace {

// Deals the calls into chains, in which each precedes the next. A set of calls that is closed under
// precedence is then one count for each chain, and threads that follow one another share a chain.
std::vector<Calls> chains_of(const Calls& calls, Precedence precedence) {
  std::vector<Calls> chains;
  for (const RecordedCall* call : calls) {
    Calls* chosen = nullptr;
    for (Calls& chain : chains) {
      const bool is_better = chosen == nullptr || chain.back()->thread == call->thread;
      if (is_better && precedes(*chain.back(), *call, precedence)) chosen = &chain;
    }
    (chosen == nullptr ? chains.emplace_back() : *chosen).push_back(call);
  }
  return chains;
}

void mark_contended(std::span<RecordedCall> history, Precedence precedence) {
  if (std::ranges::none_of(history, [](auto& each) { return each.call->chooses; })) return;
  Calls calls;
  for (const RecordedCall& each : history) calls.push_back(&each);
  const std::vector<Calls> chains = chains_of(calls, precedence);
  for (RecordedCall& call : history) {
    call.is_contended = std::ranges::any_of(chains, [&](const Calls& chain) {
      const auto next = std::ranges::partition_point(
          chain, [&](const RecordedCall* other) { return precedes(*other, call, precedence); });
      return next != chain.end() && *next != &call && !precedes(call, **next, precedence);
    });
  }
}

// An observer that never returned has neither an effect nor a result.
Calls without_pending_observers(Calls calls) {
  std::erase_if(calls, [](auto* each) { return each->call->observes && !each->has_returned(); });
  return calls;
}

// Calls are tried in the order of their returns, since the first to return has least room to move.
// Pending calls come last.
u64 urgency_of(const RecordedCall& call) {
  return 1 + (call.has_returned() ? call.returned : (u64{1} << 63) + call.called);
}

class Search {
 public:
  Search(const Calls& calls, const ModelState& initial, Precedence precedence, Budget& budget)
      : precedence_(precedence),
        budget_(budget),
        chains_(chains_of(without_pending_observers(calls), precedence)),
        progress_(chains_.size()),
        missing_(std::ranges::count_if(calls, &RecordedCall::has_returned)),
        least_missing_(missing_),
        best_state_(initial) {
    path_.push_back({.state = initial});
  }

  Verdict run() {
    while (missing_ != 0) {
      if (budget_.exhausted()) return Verdict::undecided;
      Node& node = path_.back();
      if (!node.outcomes.empty()) {
        descend(node);
      } else if (!expand(node)) {
        if (budget_.exhausted()) return Verdict::undecided;
        if (path_.size() == 1) return Verdict::not_linearizable;
        ascend();
      }
    }
    return Verdict::linearizable;
  }

  Linearization explain(Verdict verdict, Calls calls) {
    const std::unordered_set<const RecordedCall*> placed(best_.begin(), best_.end());
    const RecordedCall* misfit = nullptr;
    for (const RecordedCall* call : calls) {
      if (!placed.contains(call) && (misfit == nullptr || call->returned < misfit->returned)) {
        misfit = call;
      }
    }
    return {verdict, std::move(calls), std::move(best_), best_state_, misfit};
  }

 private:
  static constexpr u64 kAllTried = ~u64{0};

  struct Node {
    ModelState state;
    const RecordedCall* reached_by = nullptr;
    u64 tried = 0;  // The urgency of the last call that was tried here.
    Size chain = 0;
    std::vector<ModelState> outcomes{};  // Of that call, still to be followed.
  };

  const RecordedCall* head(Size chain) const {
    return progress_[chain] < chains_[chain].size() ? chains_[chain][progress_[chain]] : nullptr;
  }

  // If any call that is left precedes this one, so does the head of its chain.
  bool is_ready(const RecordedCall& call) const {
    for (Size chain = 0; chain < chains_.size(); ++chain) {
      if (head(chain) != nullptr && precedes(*head(chain), call, precedence_)) return false;
    }
    return true;
  }

  void try_head(Node& node, Size chain) {
    const RecordedCall& call = *head(chain);
    node.chain = chain;
    if (is_ready(call)) {
      node.outcomes =
          outcomes_of(*call.call, {call.has_returned(), call.is_contended}, node.state, budget_);
    }
  }

  // Any order that works still does when an observer that fits here is moved here. So nothing else
  // need be tried.
  bool expand_observer(Node& node) {
    for (Size chain = 0; chain < chains_.size(); ++chain) {
      if (head(chain) == nullptr || !head(chain)->call->observes) continue;
      try_head(node, chain);
      if (node.outcomes.empty()) continue;
      node.tried = kAllTried;
      return true;
    }
    return false;
  }

  // Returns false when no call is left to try.
  bool expand(Node& node) {
    if (node.tried == 0 && expand_observer(node)) return true;
    u64 next = kAllTried;
    Size chosen = 0;
    for (Size chain = 0; chain < chains_.size(); ++chain) {
      if (head(chain) == nullptr || head(chain)->call->observes) continue;
      const u64 urgency = urgency_of(*head(chain));
      if (node.tried < urgency && urgency < next) {
        next = urgency;
        chosen = chain;
      }
    }
    if (next == kAllTried) return false;
    node.tried = next;
    try_head(node, chosen);
    // A model lists its usual outcome first.
    std::ranges::reverse(node.outcomes);
    return true;
  }

  void descend(Node& node) {
    ModelState state = std::move(node.outcomes.back());
    node.outcomes.pop_back();
    const RecordedCall* call = head(node.chain);
    ++progress_[node.chain];
    if (failed_.contains(progress_, *state, budget_)) {
      --progress_[node.chain];
      return;
    }
    path_.push_back({.state = std::move(state), .reached_by = call});
    missing_ -= call->has_returned() ? 1 : 0;
    if (missing_ < least_missing_) keep_best();
  }

  void ascend() {
    failed_.insert(progress_, std::move(path_.back().state));
    missing_ += path_.back().reached_by->has_returned() ? 1 : 0;
    path_.pop_back();
    --progress_[path_.back().chain];
    shared_with_best_ = std::min(shared_with_best_, path_.size() - 1);
  }

  void keep_best() {
    least_missing_ = missing_;
    best_state_ = path_.back().state;
    best_.resize(shared_with_best_);
    while (++shared_with_best_ < path_.size()) best_.push_back(path_[shared_with_best_].reached_by);
    shared_with_best_ = best_.size();
  }

  const Precedence precedence_;
  Budget& budget_;
  const std::vector<Calls> chains_;
  Configurations::Progress progress_;
  Configurations failed_;
  std::vector<Node> path_;
  Size missing_;  // The calls that have returned and are not on the path.
  Size least_missing_;
  Calls best_;
  ModelState best_state_;
  Size shared_with_best_ = 0;
};

std::vector<Calls> parts_of(std::span<const RecordedCall> history, bool by_key) {
  by_key = by_key && std::ranges::all_of(
                         history, [](const RecordedCall& each) { return each.call->has_key; });
  std::vector<Calls> parts;
  std::unordered_map<u64, Size> part_of_key;
  for (const RecordedCall& each : history) {
    const auto [entry, is_new] = part_of_key.try_emplace(by_key ? each.call->key : 0, parts.size());
    (is_new ? parts.emplace_back() : parts[entry->second]).push_back(&each);
  }
  return parts;
}

}  // namespace

Linearization linearize(std::span<RecordedCall> history, const detail::State& initial,
                        const CheckOptions& options, Budget& budget) {
  mark_contended(history, options.precedence);
  const ModelState start(initial.copy());
  for (Calls& part : parts_of(history, options.split_by_key)) {
    // Real time leaves far fewer orders to try, and each of them respects happens-before too.
    if (options.precedence == Precedence::happens_before &&
        Search(part, start, Precedence::real_time, budget).run() == Verdict::linearizable) {
      continue;
    }
    Search search(part, start, options.precedence, budget);
    const Verdict verdict = search.run();
    if (verdict != Verdict::linearizable) return search.explain(verdict, std::move(part));
  }
  return {};
}

}  // namespace viewsan::rt
