// A structure, its model and their operations, from which scenarios are made up and explored.
#pragma once

#include <viewsan/linearizability/calls.hpp>
#include <viewsan/linearizability/execution.hpp>

namespace viewsan {
namespace detail {

template <class>
using Number = int;

template <class Structure, class Model, class Actual, class Expected, class... Arguments>
class SignatureOf final : public Signature {
 public:
  SignatureOf(Actual actual, Expected expected) : actual_(actual), expected_(expected) {
    arity = sizeof...(Arguments);
    chooses = OwnCall::kChooses;
    answers = !std::is_void_v<Result>;
  }

  Call* make_call(const int* arguments) const override {
    return make_call(arguments, std::index_sequence_for<Arguments...>());
  }
  void run(Call& call, void* structure) const override {
    static_cast<OwnCall&>(call).run(actual_, *static_cast<Structure*>(structure));
  }

 private:
  using Result = ResultOf<Actual, Structure, Arguments...>;
  using OwnCall = CallOf<Model, Expected, Result, Arguments...>;

  template <std::size_t... Indices>
  Call* make_call([[maybe_unused]] const int* arguments,
                  std::index_sequence<Indices...> /*indices*/) const {
    Call* call = new OwnCall(name, expected_, arguments[Indices]...);
    call->site = site;
    return call;
  }

  Actual actual_;
  Expected expected_;
};

}  // namespace detail

// Each execution makes a `Structure` with its default constructor.
template <class Structure, class Model>
class Specification {
  static_assert(std::is_default_constructible_v<Structure>,
                "each execution makes the structure with its default constructor. Derive a class "
                "from it whose constructor gives the arguments");

 public:
  explicit Specification(const Model& initial = Model()) : initial_(initial) {}
  Specification(const Specification&) = delete;
  Specification& operator=(const Specification&) = delete;
  ~Specification() {
    for (const detail::Signature* signature : signatures_) delete signature;
  }

  // `actual` and `expected` are member functions, or take the object first. Both are given an `int`
  // for each domain. `name` must outlive the specification.
  template <class Actual, class Expected, class... Domains>
  Operation<sizeof...(Domains)> operation(const char* name, Actual actual, Expected expected,
                                          Domains... domains) {
    constexpr bool kAreDomains = (std::is_same_v<Domains, detail::Domain> && ...);
    static_assert(kAreDomains,
                  "after the two operations come the domains of their arguments: "
                  "distinct(), between(least, most) or thread_number()");
    static_assert(sizeof...(Domains) <= detail::kMostArguments,
                  "an operation has at most six arguments");
    detail::Signature* signature = nullptr;
    if constexpr (kAreDomains && detail::is_operation<Structure, Model, Actual, Expected,
                                                      detail::Number<Domains>...>()) {
      signature =
          new detail::SignatureOf<Structure, Model, Actual, Expected, detail::Number<Domains>...>(
              actual, expected);
      [[maybe_unused]] detail::Domain* next = signature->domains;
      ((*next++ = domains), ...);
    }
    signatures_.push_back(signature);
    signature->name = name;
#if VIEWSAN_ENABLED
    signature->site = viewsan_scenarios_site();
#endif
    return Operation<sizeof...(Domains)>(*signature);
  }

  // Explores scenarios until one fails in any way, and reports the smallest that fails alike.
  ScenarioResult check([[maybe_unused]] const ScenarioOptions& options = {}) const {
#if VIEWSAN_ENABLED
    const detail::Shape shape{options.explore.seed, options.scenarios, options.threads,
                              options.calls,        options.before,    options.after};
    detail::Explorer explorer(kFactory, initial_, options);
    explorer.result.scenarios = viewsan_scenarios_search(signatures_.data(), signatures_.size(),
                                                         &initial_, &shape, &explorer);
    return std::move(explorer.result);
#else
    return {};
#endif
  }

  // Explores this one scenario, as it is.
  ScenarioResult check_scenario([[maybe_unused]] const Scenario& scenario,
                                [[maybe_unused]] const ExploreOptions& explore = {},
                                [[maybe_unused]] const CheckOptions& check = {}) const {
#if VIEWSAN_ENABLED
    std::vector<detail::Planned> plan;
    const auto add = [&](const auto& calls, detail::Phase phase, int thread) {
      for (detail::Planned call : calls) {
        call.phase = phase;
        call.thread = thread == detail::kAnyThread ? call.signature->thread : thread;
        plan.push_back(call);
      }
    };
    add(scenario.before, detail::Phase::before, detail::kAnyThread);
    int thread = 0;
    for (const auto& calls : scenario.threads) add(calls, detail::Phase::during, thread++);
    add(scenario.after, detail::Phase::after, detail::kAnyThread);
    viewsan_scenarios_validate(plan.data(), plan.size());

    ScenarioOptions options;
    options.explore = explore;
    options.check = check;
    detail::Explorer explorer(kFactory, initial_, options);
    explorer.explore(plan.data(), plan.size(), 1, false);
    explorer.result.scenarios = 1;
    return std::move(explorer.result);
#else
    return {};
#endif
  }

 private:
#if VIEWSAN_ENABLED
  static constexpr detail::Factory kFactory{
      []() -> void* {
        if constexpr (std::is_default_constructible_v<Structure>) return new Structure();
        return nullptr;
      },
      [](void* structure) { delete static_cast<Structure*>(structure); }};
#endif

  detail::StateOf<Model> initial_;
  std::vector<detail::Signature*> signatures_;
};

}  // namespace viewsan
