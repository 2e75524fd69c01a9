// The calls that <viewsan/linearizability.hpp> makes.
#include <viewsan/linearizability/bridge.hpp>

#include "checks/caller.hpp"
#include "linearize/histories.hpp"
#include "linearize/scenarios.hpp"
#include "threads/section.hpp"

using namespace viewsan;
using namespace viewsan::rt;

struct viewsan_history : History {};  // NOLINT(readability-identifier-naming)

viewsan_history* viewsan_history_begin() { return new viewsan_history; }
void viewsan_history_end(viewsan_history* history) { delete history; }

Size viewsan_history_call(viewsan_history* history, detail::Call* call) {
  return history->called(call, Caller().origin());
}

void viewsan_history_return(viewsan_history* history, Size call) { history->returned(call); }

Verdict viewsan_history_check(viewsan_history* history, const detail::State* initial,
                              const CheckOptions* options) {
  return history->check(*initial, *options, Caller().origin());
}

u32 viewsan_scenarios_site() {
  const Caller caller;
  const Section thread;
  return thread ? thread->calls.intern(caller.origin()) : kEmptyStack;
}

int viewsan_scenarios_search(const detail::Signature* const* signatures, Size count,
                             const detail::State* initial, const detail::Shape* shape,
                             detail::Subject* subject) {
  return search_scenarios({signatures, count}, *initial, *shape, *subject);
}

void viewsan_scenarios_validate(const detail::Planned* calls, Size count) {
  validate_scenario({calls, calls + count});
}

void viewsan_scenarios_show(const detail::Planned* calls, Size count, detail::Subject* subject) {
  const std::string text = plan_text({calls, calls + count});
  subject->failed_in(text.c_str());
}
