#include "explore/sessions/narration.hpp"

#include <fmt/format.h>

#include "explore/sessions/names.hpp"
#include "explore/sessions/table.hpp"
#include "linearize/sequential.hpp"
#include "report/symbolizer.hpp"
#include "report/text.hpp"

namespace viewsan::rt::explore {
namespace {

class Narrator {
 public:
  Narrator(const Execution& execution, const Finding& finding)
      : execution_(execution), finding_(finding), table_(execution, finding) {}

  std::vector<ScheduleStep> narrate() {
    std::vector<ScheduleStep> steps;
    for (const RowNumber number : rows_that_matter(table_, execution_, finding_)) {
      const Row& row = table_[number];
      steps.push_back({number, row.thread, action_of(row), users_part(stack_of(row)),
                       row.step == nullptr ? 0 : table_.row_of(teacher_of(*row.step)),
                       remark_on(number)});
    }
    return steps;
  }

 private:
  static Stack stack_of(const Row& row) {
    if (row.access != nullptr) return row.access->stack;
    return symbolize(code_addresses(row.step != nullptr ? row.step->stack : row.call->stack));
  }

  // "Write that it has not seen," is a "write".
  static std::string verb_of(const rt::Step& access) {
    std::string verb = access.action.substr(0, access.action.find(" that "));
    if (!verb.empty()) verb[0] |= ' ';
    return verb;
  }

  std::string action_of(const Row& row) {
    if (row.step != nullptr) return action_of(*row.step);
    if (const CallMark* mark = row.call) {
      return fmt::format(
          "{} {}", mark->returns ? "return" : "call",
          mark->call == nullptr ? mark->name : call_text(*mark->call, mark->returns));
    }
    const std::string verb = verb_of(*row.access);
    std::string name = verb == "read" || verb == "write" ? names_.of_access(row.access->stack) : "";
    if (name.empty() && !finding_.global.empty()) name = fmt::format("'{}'", finding_.global);
    return name.empty() ? verb : verb + ' ' + name;
  }

  const std::string& name_of(const Step& step, std::string_view noun) {
    return names_.of(step, noun);
  }

  std::string number_text(u64 value, Size size) {
    if (const auto block = size >= sizeof value ? names_.of_pointer(value) : std::nullopt)
      return *block;
    const unsigned spare = 64 - (8 * std::min(size, sizeof value));
    const auto number = static_cast<std::int64_t>(value << spare) >> spare;
    constexpr std::int64_t kLargestDecimal = 1 << 24;
    return std::abs(number / 2) < kLargestDecimal ? std::to_string(number)
                                                  : fmt::format("{:#x}", value);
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
        return "allocate " + number_text(step.value, sizeof(Address));
      case Action::free:
        return "free " + number_text(step.value, sizeof(Address));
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
      case Action::timer:
        return "its timer expires";
      case Action::read:
        return fmt::format("read {} = {}", name_of(step, "variable"),
                           number_text(step.value, step.object.size()));
      case Action::write:
        return on("write", "variable");
      case Action::fence_all:
        return "fence all threads";
    }
    return {};
  }

  // Where only a fence makes the edge, none is named.
  StepNumber teacher_of(const Step& step) const {
    if (is_atomic(step.action)) {
      const bool learns = step.source != 0 && acquires(static_cast<Order>(step.order)) &&
                          releases(static_cast<Order>(record_.step(step.source).order));
      return learns ? step.source : 0;
    }
    if (step.action != Action::lock || (step.touch & kWrites) == 0 || step.result != Result::done) {
      return step.action == Action::wake ? 0 : step.source;
    }
    StepNumber number = &step - record_.steps.begin();
    for (; number != 0; --number) {
      if (record_.step(number).action == Action::unlock &&
          record_.step(number).object == step.object)
        break;
    }
    return number;
  }

  std::string oddity_of(const Step& step) {
    const RowNumber missed = table_.row_of(step.missed);
    if (missed != 0 && step.action == Action::store) {
      return fmt::format("takes effect before the store of step {}", missed);
    }
    if (missed != 0) {
      return fmt::format("stale: misses the {} of step {}",
                         number_text(record_.step(step.missed).written, step.object.size()),
                         missed);
    }
    if (step.action == Action::allocate)
      return fmt::format("reuses the block freed in step {}", table_.row_of(step.source));
    if (step.result == Result::spurious)
      return step.action == Action::cas ? "fails spuriously" : "spuriously";
    if (step.result == Result::interrupted) return "interrupted by a signal";
    if (step.result == Result::cancelled) return "cancelled";
    if (step.result != Result::timed_out) return "";
    if (step.action != Action::sleep && step.action != Action::timer) return "times out";
    return step.usual != step.thread ? "while the others are held up" : "";
  }

  std::string remark_on(RowNumber number) {
    std::vector<std::string> remarks;
    const char* blame = number == table_.culprit ? "culprit: " : "";
    if (const Step* step = table_[number].step) remarks.push_back(oddity_of(*step));
    const auto preemption =
        std::ranges::lower_bound(table_.preemptions, number, {}, &Preemption::before);
    const RowNumber next = *blame == 0 ? 0 : table_.neighbour(number, 1);
    if (next != 0 && table_[next].access != nullptr &&
        table_[number].step->action == Action::unlock) {
      remarks.push_back(fmt::format("{}comes before the {} of step {}", blame,
                                    verb_of(*table_[next].access), next));
    } else if (preemption != table_.preemptions.end() && preemption->before == number &&
               table_[number].step->touch != 0) {
      remarks.push_back(preemption->after == 0
                            ? fmt::format("{}preempted for good", blame)
                            : fmt::format("{}preempted until step {}", blame, preemption->after));
    }
    if (number == table_.accesses[0] && table_.accesses[1] != 0)
      remarks.push_back(fmt::format("races with step {}", table_.accesses[1]));
    std::erase(remarks, "");
    return fmt::format("{}", fmt::join(remarks, "; "));
  }

  const Execution& execution_;
  const Finding& finding_;
  const Record& record_ = execution_.record();
  Table table_;
  Names names_{record_};
};

}  // namespace

std::vector<ScheduleStep> narrate(const Execution& execution, const Finding& finding) {
  return Narrator(execution, finding).narrate();
}

}  // namespace viewsan::rt::explore
