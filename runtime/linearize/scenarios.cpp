#include "linearize/scenarios.hpp"

#include <fmt/core.h>

#include <set>

#include "base/log.hpp"
#include "report/text.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

constexpr int kMostThreads = 64;
constexpr int kMostCalls = 64;
constexpr int kMostTriesForOneScenario = 2000;
// A smaller scenario is given up for good when it passes, so it is searched for longer.
constexpr unsigned kShrinkingEffort = 3;

[[noreturn]] void refuse(const std::string& why) {
  const Section section;
  fatal("cannot check the specification: " + printable(why));
}

void require_within(std::string_view option, int value, int least, int most) {
  if (least <= value && value <= most) return;
  refuse(fmt::format("'{}' is {}, and must be from {} to {}", option, value, least, most));
}

void validate(Signatures signatures, const detail::Shape& shape) {
  if (signatures.empty()) refuse("it has no operation");
  require_within("scenarios", shape.scenarios, 1, std::numeric_limits<int>::max());
  require_within("threads", shape.threads, 1, kMostThreads);
  require_within("calls", shape.calls, 1, kMostCalls);
  require_within("before", shape.before, 0, kMostCalls);
  require_within("after", shape.after, 0, kMostCalls);
  for (const detail::Signature* each : signatures) {
    if (each->thread < detail::kAnyThread || each->thread >= shape.threads) {
      refuse(fmt::format("'{}' is kept to thread {}, and the threads are 0 to {}", each->name,
                         each->thread, shape.threads - 1));
    }
    for (const detail::Domain& domain : each->domains) {
      if (domain.least <= domain.most) continue;
      refuse(fmt::format("'{}' has an argument between {} and {}, and there is no such number",
                         each->name, domain.least, domain.most));
    }
  }
}

class ScenarioSearch {
 public:
  ScenarioSearch(const detail::State& initial, detail::Subject& subject)
      : initial_(initial), subject_(subject) {}

  // Nothing when the scenarios that can be made have all been seen.
  std::optional<Plan> next(PlanMaker& maker) {
    for (int tries = 0; tries < kMostTriesForOneScenario; ++tries) {
      if (Plan plan = maker.make(); is_new_and_ends(plan)) return plan;
    }
    return std::nullopt;
  }

  bool fails(const Plan& plan) {
    const std::string failure = explore(plan, 1, true);
    if (!failure.empty() && failure != detail::kUndecided) shrink_and_report(plan, failure);
    return !failure.empty();
  }

 private:
  bool is_new_and_ends(const Plan& plan) {
    return seen_.insert(identity_of(plan)).second && !may_block_for_ever(plan, initial_);
  }

  // Two operations may have one name.
  static std::string identity_of(const Plan& plan) {
    std::string identity = plan_text(plan);
    for (const detail::Planned& call : plan) identity += std::to_string(address_of(call.signature));
    return identity;
  }

  std::string explore(const Plan& plan, unsigned effort, bool quiet) {
    return subject_.explore(plan.data(), plan.size(), effort, quiet);
  }

  void shrink_and_report(Plan plan, const std::string& failure) {
    const Size first_size = plan.size();
    unsigned effort = 1;
    seen_.clear();
    const auto fails_alike = [&](const Plan& smaller) {
      return is_new_and_ends(smaller) && explore(smaller, kShrinkingEffort, true) == failure;
    };
    for (;;) {
      const std::vector<Plan> candidates = smaller_than(plan);
      const auto found = std::ranges::find_if(candidates, fails_alike);
      if (found == candidates.end()) break;
      plan = *found;
      effort = kShrinkingEffort;
    }
    if (!subject_.is_quiet()) announce(plan, first_size);
    // The same search finds the same failure.
    if (!explore(plan, effort, false).empty()) return;
    refuse(
        fmt::format("{} ended in {} once, but not when it was explored again. Does the "
                    "structure keep state from one execution to the next?",
                    plan_text(plan), failure));
  }

  static void announce(const Plan& plan, Size first_size) {
    const Section section;
    print(fmt::format("ViewSanitizer: a scenario of {} fails, and shrinks to {} on {}:\n  {}",
                      counted(first_size, "call"), counted(plan.size(), "call"),
                      counted(thread_count(plan), "thread"), printable(plan_text(plan))));
  }

  const detail::State& initial_;
  detail::Subject& subject_;
  std::set<std::string> seen_;
};

}  // namespace

int search_scenarios(Signatures signatures, const detail::State& initial,
                     const detail::Shape& shape, detail::Subject& subject) {
  validate(signatures, shape);
  PlanMaker maker(signatures, shape);
  ScenarioSearch search(initial, subject);
  int made = 0;
  while (made < shape.scenarios) {
    std::optional<Plan> plan = search.next(maker);
    if (!plan) break;
    ++made;
    if (search.fails(*plan) || (maker.isolate_one(*plan) && search.fails(*plan))) break;
  }
  if (made == 0) refuse("by its model, every scenario that was tried may wait for ever");
  return made;
}

void validate_scenario(const Plan& plan) {
  for (const detail::Planned& call : plan) {
    const int owner = call.signature->thread;
    if (owner == detail::kAnyThread || owner == call.thread) continue;
    refuse(fmt::format("'{}' is kept to thread {}, and the scenario calls it on thread {}",
                       call.signature->name, owner, call.thread));
  }
}

}  // namespace viewsan::rt
