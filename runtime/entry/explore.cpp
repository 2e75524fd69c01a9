// What <viewsan/explore.hpp> calls.
#include <fmt/core.h>

#include <viewsan/explore.hpp>

#include "base/log.hpp"
#include "explore/sessions/sessions.hpp"
#include "intercept/function_model.hpp"
#include "libraries/binding/every_call.hpp"

using namespace viewsan::rt;

namespace {

explore::Plan plan_of(const viewsan_exploration& call) {
  const Section section;
  if (call.strategy > static_cast<u32>(explore::Method::surw)) {
    fatal(fmt::format("viewsan::explore: there is no strategy {}", call.strategy));
  }
  if (call.steps > explore::kLargestStepLimit) {
    fatal(fmt::format("viewsan::explore: 'steps' is {}, and can be at most {}", call.steps,
                      explore::kLargestStepLimit));
  }
  const auto method = static_cast<explore::Method>(call.strategy);
  if (call.preemptions >= 0 && method != explore::Method::exhaustive) {
    fatal("viewsan::explore: 'preemptions' is for the exhaustive strategy only");
  }
  return {method,         call.runs, call.seed, call.preemptions, static_cast<u32>(call.steps),
          call.hold_up_ms};
}

}  // namespace

VIEWSAN_EXPORT void viewsan_explore(viewsan_exploration* exploration, void (*body)(void*),
                                    void* argument) {
  install_models();
  observe([](Thread&) { libraries::put_stubs_on_every_call(); });
  explore::FunctionRequest request{body,
                                   argument,
                                   plan_of(*exploration),
                                   "",
                                   exploration->quiet != 0,
                                   exploration->seconds * u64{1000}};
  observe([&](Thread&) { request.token = exploration->replay; });
  const explore::FunctionResult& result = explore::explore_function(request);
  exploration->executions = result.executions;
  exploration->cut = result.cut;
  exploration->complete = result.is_complete ? 1 : 0;
  exploration->failure = result.failure.c_str();
  exploration->token = result.token.c_str();
}

VIEWSAN_EXPORT void viewsan_run_alone(int begins) { explore::run_alone(begins != 0); }

VIEWSAN_EXPORT void viewsan_fail_expectation(const char* message) {
  std::string_view text;
  observe([&](Thread&) { text = message; });
  explore::fail_expectation(text);
}
