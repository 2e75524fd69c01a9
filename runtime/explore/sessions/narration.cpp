#include "explore/sessions/narration.hpp"

#include <fmt/core.h>

#include <map>

#include "checks/place.hpp"
#include "report/symbolizer.hpp"
#include "report/text.hpp"

namespace viewsan::rt::explore {
namespace {

constexpr u8 kRoundsShown = 2;
constexpr Size kLastStepsShown = 80;
constexpr Size kMostStepsShown = 200;

bool is_unusual(const Step& step) {
  return step.way != 0 || (step.result != Result::done && step.result != Result::in_vain &&
                           step.action != Action::sleep);
}

// libstdc++ passes a completed `pthread_once` for each stream that it makes.
bool is_routine(const Step& step) {
  return (step.action == Action::allocate && step.way == 0) ||
         (step.action == Action::initialise && (step.touch & kWrites) == 0);
}

std::string number_text(u64 value, Size size) {
  const unsigned spare = 64 - (8 * std::min(size, sizeof value));
  const auto number = static_cast<std::int64_t>(value << spare) >> spare;
  constexpr std::int64_t kLargestDecimal = 1 << 24;
  return std::abs(number / 2) < kLargestDecimal ? std::to_string(number)
                                                : fmt::format("{:#x}", value);
}

class Narrator {
 public:
  explicit Narrator(const Execution& execution)
      : execution_(execution), record_(execution.record()) {}

  std::vector<ScheduleStep> narrate() {
    std::vector<ScheduleStep> steps;
    for (const StepNumber number : choose()) {
      const Step& step = record_.step(number);
      steps.push_back({number, execution_.fibers()[step.thread]->id, action_of(step),
                       symbolize(code_addresses(step.stack)), teacher_of(number), remark_on(step)});
    }
    return steps;
  }

 private:
  std::vector<StepNumber> choose() const {
    std::vector<StepNumber> chosen;
    std::vector<StepNumber> named;
    for (StepNumber number = record_.taken; number != 0 && chosen.size() < kMostStepsShown;
         --number) {
      const Step& step = record_.step(number);
      const bool is_telling = step.rounds < kRoundsShown || step.result == Result::done;
      const bool is_recent =
          chosen.size() < kLastStepsShown && step.rounds < 2 * kRoundsShown && is_telling;
      const bool is_last =
          number == record_.taken ||
          (record_.step(number + 1).thread != step.thread && step.rounds < kIdleRounds);
      if (!is_recent && !is_last && !is_unusual(step) && std::ranges::count(named, number) == 0)
        continue;
      if (is_routine(step)) continue;
      chosen.push_back(number);
      if (step.missed != 0) named.push_back(step.missed);
    }
    std::ranges::reverse(chosen);
    return chosen;
  }

  const std::string& name_of(const Step& step, std::string_view noun) {
    const auto [entry, is_new] = names_.try_emplace({step.object.begin, noun});
    if (is_new) entry->second = name_of_object(step.object.begin, noun);
    // The verb of a lock's step says what it is.
    for (const std::string_view start : {"the lock at ", "the "}) {
      if (entry->second.starts_with(start)) entry->second.erase(0, start.size());
    }
    return entry->second;
  }

  static std::string_view order_of(const Step& step) {
    constexpr std::string_view kNames[] = {"relaxed", "consume", "acquire",
                                           "release", "acq_rel", "seq_cst"};
    return kNames[step.order];
  }

  std::string access_of(const Step& step) {
    const std::string place = fmt::format("{} ({})", name_of(step, "atomic"), order_of(step));
    const std::string read = number_text(step.value, step.object.size());
    const std::string written = number_text(step.written, step.object.size());
    if (step.action == Action::load) return fmt::format("load {} = {}", place, read);
    if (step.action == Action::store) return fmt::format("store {} = {}", place, written);
    if (step.action == Action::cas && step.result != Result::done) {
      return fmt::format("CAS {} leaves {}", place, read);
    }
    return fmt::format("{} {} {} -> {}", step.action == Action::cas ? "CAS" : "update", place, read,
                       written);
  }

  std::string action_of(const Step& step) {
    const auto on = [&](std::string_view verb, std::string_view noun) {
      return fmt::format("{} {}{}", verb, name_of(step, noun),
                         step.result == Result::in_vain ? ", in vain" : "");
    };
    const std::string_view queue = step.object.size() == 1 ? "condition" : "futex";
    switch (step.action) {
      case Action::start:
        return "start";
      case Action::finish:
        return "finish";
      case Action::spawn:
        return "spawn " + short_name(step.value);
      case Action::join:
        return "join " + short_name(step.value);
      case Action::load:
      case Action::store:
      case Action::update:
      case Action::cas:
        return access_of(step);
      case Action::fence:
        return fmt::format("fence ({})", order_of(step));
      case Action::lock:
        return on("lock", "lock");
      case Action::try_lock:
        return on("try", "lock");
      case Action::unlock:
        return step.value == static_cast<u64>(LockType::guard) ? on("complete", "initialiser")
                                                               : on("unlock", "lock");
      case Action::wait:
        return on("wait on", queue);
      case Action::wake:
        return "wake up";
      case Action::notify:
        return fmt::format("{}, waking {}", on("notify", queue), step.value);
      case Action::post:
        return on("post", "semaphore");
      case Action::take:
        return on("take", "semaphore");
      case Action::arrive:
        return on("arrive at", "barrier");
      case Action::initialise:
        return on("enter", "initialiser");
      case Action::yield:
        return "yield";
      case Action::sleep:
        return fmt::format("sleep for {:g} ms", static_cast<double>(step.value) / kMillisecond);
      case Action::clock:
        return "read the clock";
      case Action::allocate:
        return fmt::format("allocate {:#x}", step.value);
      case Action::free:
        return fmt::format("free {:#x}", step.value);
      case Action::kernel:
        return "call the kernel";
      case Action::stall:
        return "go on after a long call";
      case Action::interrupt:
        return "interrupt " + short_name(step.value);
      case Action::alone:
        return "run alone from here";
      case Action::exit:
        return "exit";
    }
    return {};
  }

  // Where only a fence makes the edge, none is named.
  StepNumber teacher_of(StepNumber number) const {
    const Step& step = record_.step(number);
    if (is_atomic(step.action)) {
      const bool learns = step.source != 0 && acquires(static_cast<Order>(step.order)) &&
                          releases(static_cast<Order>(record_.step(step.source).order));
      return learns ? step.source : 0;
    }
    if (step.action != Action::lock || (step.touch & kWrites) == 0 || step.result != Result::done) {
      return step.action == Action::wake ? 0 : step.source;
    }
    while (--number != 0) {
      if (record_.step(number).action == Action::unlock &&
          record_.step(number).object == step.object)
        break;
    }
    return number;
  }

  std::string remark_on(const Step& step) const {
    if (step.missed != 0 && step.action == Action::store) {
      return fmt::format("takes effect before the store of step {}", step.missed);
    }
    if (step.missed != 0) {
      return fmt::format("stale: misses the {} of step {}",
                         number_text(record_.step(step.missed).written, step.object.size()),
                         step.missed);
    }
    if (step.action == Action::allocate)
      return fmt::format("reuses the block freed in step {}", step.source);
    if (step.result == Result::spurious)
      return step.action == Action::cas ? "fails spuriously" : "spuriously";
    if (step.result == Result::interrupted) return "interrupted by a signal";
    if (step.result == Result::cancelled) return "cancelled";
    return step.result == Result::timed_out && step.action != Action::sleep ? "times out" : "";
  }

  const Execution& execution_;
  const Record& record_;
  std::map<std::pair<Address, std::string_view>, std::string> names_;
};

}  // namespace

std::vector<ScheduleStep> narrate(const Execution& execution) {
  return Narrator(execution).narrate();
}

}  // namespace viewsan::rt::explore
