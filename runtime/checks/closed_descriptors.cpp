#include "checks/closed_descriptors.hpp"

#include <fmt/core.h>

#include "checks/memory.hpp"
#include "checks/place.hpp"
#include "report/reporter.hpp"

namespace viewsan::rt {
namespace {

using State = Descriptor::State;

void report_after_close(std::string_view fault, std::string action, int descriptor,
                        const Descriptor& entry, const Acquisition& call) {
  if (!is_first_meeting(Kind::fd_misuse, call.stack, entry.closed.stack)) return;
  const KeepErrno keep_errno;
  Finding finding{.kind = Kind::fd_misuse, .subject = Subject::descriptor, .sites = 2};
  finding.headline = fmt::format("{} of descriptor {}", fault, descriptor);
  finding.steps = {step_of(std::move(action), call), step_of("Closed", entry.closed)};
  add_opening(finding, entry);
  report(finding);
}

// A run of closes from one place through neighbouring numbers is a sweep once it reaches a number
// that the program never had.
class SweepDetector {
 public:
  void note(int descriptor, const Descriptor& entry, const Acquisition& call) {
    const std::lock_guard guard(lock_);
    const int step = std::abs(descriptor - last_number_);
    if (call.stack != last_stack_ || step == 0 || step > kLongestSkip) end_run();
    last_stack_ = call.stack;
    last_number_ = descriptor;
    is_sweep_ |= entry.state == State::unknown;
    if (entry.state == State::closed) suspects_.push_back({descriptor, entry, call});
    if (is_sweep_) suspects_.clear();
  }

  void flush() {
    const std::lock_guard guard(lock_);
    end_run();
  }
  void forget() { suspects_.clear(); }

 private:
  static constexpr int kLongestSkip = 8;

  struct Suspect {
    int descriptor;
    Descriptor entry;
    Acquisition call;
  };

  void end_run() {
    is_sweep_ = false;
    for (const Suspect& each : std::exchange(suspects_, {})) {
      report_after_close("second close", "Close", each.descriptor, each.entry, each.call);
    }
  }

  Lock lock_;
  std::vector<Suspect> suspects_;
  StackId last_stack_ = kEmptyStack;
  int last_number_ = 0;
  bool is_sweep_ = false;
};

constinit SweepDetector sweeps;

}  // namespace

void note_close(int descriptor, const Descriptor& entry, const Acquisition& call) {
  sweeps.note(descriptor, entry, call);
}

void report_suspected_closes() { sweeps.flush(); }
void forget_suspected_closes() { sweeps.forget(); }

void report_use_after_close(int descriptor, const Descriptor& entry, const Acquisition& call) {
  report_after_close("use after close", "Use", descriptor, entry, call);
}

void report_unordered_reuse(int descriptor, const Descriptor& entry, const Acquisition& call) {
  report_after_close("redirection that races with the close", "Redirection", descriptor, entry,
                     call);
}

void add_opening(Finding& finding, const Descriptor& entry) {
  if (entry.opened.stack == kEmptyStack) return;
  finding.steps.push_back(step_of("Opened", entry.opened));
}

}  // namespace viewsan::rt
