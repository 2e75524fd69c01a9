#include "libraries/openmp/hosts.hpp"

#include <fmt/core.h>

#include "libraries/openmp/thread_data.hpp"
#include "process/lifecycle.hpp"
#include "report/reporter.hpp"
#include "report/symbolizer.hpp"
#include "report/text.hpp"
#include "shadow/lifetime.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::libraries::openmp {
namespace {

constexpr Size kRunnersInTurn = 8;
constexpr Size kMostRunners = 1024;

VIEWSAN_TLS Host* own_host = nullptr;
constinit Lock hosts_lock;
constinit std::vector<Host*> hosts;
constinit std::atomic<Size> runner_count = 0;

bool is_no_later(Time time, Time other) {
  return time.slot() == other.slot() && time.epoch() <= other.epoch();
}

std::string line_of(Address site) { return rt::place_of(symbolize({&site, 1}), text_style()); }

void name_construct(Finding& race, std::string_view access, Time time) {
  std::optional<std::pair<Construct, Address>> place;
  {
    const std::lock_guard guard(hosts_lock);
    for (Size i = 0; !place && i < hosts.size(); ++i) place = hosts[i]->place_of(time);
  }
  if (!place) return;
  const auto [construct, region] = *place;
  std::string where;
  if (construct.name != nullptr) {
    where = fmt::format("{} at {}", construct.name, line_of(construct.site));
  }
  if (region != 0) {
    where +=
        fmt::format("{}parallel region at {}", where.empty() ? "" : ", in the ", line_of(region));
  }
  if (!where.empty())
    race.notes.push_back(fmt::format("The {} is in the OpenMP {}.", access, where));
}

}  // namespace

Host& Host::own() {
  if (own_host != nullptr) return *own_host;
  own_host = new Host;
  own_host->thread_ = current_thread;
  const std::lock_guard guard(hosts_lock);
  return *hosts.emplace_back(own_host);
}

// The library also ends, from the thread that exits, those that it does not join.
void Host::end_own() {
  if (own_host == nullptr || current_thread != own_host->thread_) return;
  const std::unique_ptr<Host> host(std::exchange(own_host, nullptr));
  const std::lock_guard guard(hosts_lock);
  for (const Runner& runner : host->runners_) destroy_fiber(*runner.thread);
  runner_count -= host->runners_.size();
  std::erase(hosts, host.get());
}

const Task* Host::task_below() const {
  return running_.size() < 2 ? nullptr : running_.end()[-2].task.get();
}

// A runner whose last task comes before this one anyway hides nothing.
Runner* Host::choose_runner(Task& task) {
  const View known = task.start.view();
  auto rested = runners_.end();
  Size free = 0;
  for (auto runner = runners_.begin(); runner != runners_.end(); ++runner) {
    if (runner->is_busy || runner->site != task.site) continue;
    if (known.covers(runner->last_task_ended)) return &*runner;
    if (free++ == 0) rested = runner;
  }
  if (free >= kRunnersInTurn || runner_count >= kMostRunners) {
    if (free == 0) return nullptr;
    const std::lock_guard guard(lock_);
    runners_.splice(runners_.end(), runners_, rested);
    return &*rested;
  }
  ++runner_count;
  Thread& thread = adopt_thread(known);
  thread.is_fiber = true;
  name_thread(thread.id, "OpenMP task");
  const std::lock_guard guard(lock_);
  return &runners_.emplace_back(&thread, task.site);
}

// Whatever ran there before has returned.
void Host::renew_stack(const Running& running) const {
  const Range stack = host_thread()->machine_stack;
  if (running.runner != nullptr && stack.contains(running.frames_end)) {
    reset_range({stack.begin, round_down(running.frames_end, kGranuleSize)});
  }
}

Thread& Host::enter(Thread& thread, Task& task, Address frames_end, Range descriptor) {
  Runner* runner = task.is_deferred ? choose_runner(task) : nullptr;
  const Construct construct{task.siblings != nullptr ? "task" : nullptr, task.site};
  renew_stack(running_.emplace_back(task.self, &thread, runner, frames_end, descriptor, construct));
  Thread& next = runner != nullptr ? *runner->thread : thread;
  if (runner != nullptr) {
    runner->is_busy = true;
    next.scope = thread.scope;
    next.in_initialiser = thread.in_initialiser;
    next.ignoring_leaks = thread.ignoring_leaks;
  }
  task.start.receive(next);
  task.edges.receive(next);
  begin_period(next);
  return next;
}

Thread& Host::leave(Thread& thread, Time last) {
  const Running running = std::move(running_.back());
  running_.pop_back();
  renew_stack(running);
  // The library gives the descriptor to another task.
  if (!running.descriptor.empty() && running.task->is_complete) reset_range(running.descriptor);
  if (running.runner != nullptr) {
    running.runner->is_busy = false;
    running.runner->last_task_ended = last;
    if (std::exchange(running.runner->knows_thread, false)) {
      running.runner->last_knew_thread = last;
    }
  } else {
    begin_period(thread);
  }
  return *running.previous;
}

void Host::note_work(Thread& thread, Construct work) {
  if (running_.empty() || running_.back().task->siblings != nullptr) return;
  if (std::exchange(running_.back().construct, work).name != work.name) begin_period(thread);
}

// A period starts an epoch, so that an access's time tells which it is of.
void Host::begin_period(Thread& thread) {
  Period period{{}, thread.id, {}, 0};
  if (!running_.empty()) {
    period.construct = running_.back().construct;
    period.region = running_.back().task->team->site;
  }
  thread.views.advance();
  period.first = thread.views.now();
  const std::lock_guard guard(lock_);
  periods_[period_count_++ % periods_.size()] = period;
}

std::optional<std::pair<Construct, Address>> Host::place_of(Time time) {
  const ThreadId thread = occupant_at(time).id;
  const std::lock_guard guard(lock_);
  for (Size age = 1; age <= std::min(period_count_, periods_.size()); ++age) {
    const Period& period = periods_[(period_count_ - age) % periods_.size()];
    if (period.thread == thread && is_no_later(period.first, time)) {
      return std::pair(period.construct, period.region);
    }
  }
  for (const Runner& runner : runners_) {
    if (runner.thread->id == thread) return std::pair(Construct{"task", runner.site}, Address{0});
  }
  return std::nullopt;
}

// Whether what runs as `thread` has asked for its thread's number.
bool& Host::knows_thread(const Thread& thread) {
  for (Size i = running_.size(); i-- > 0;) {
    Runner* runner = running_[i].runner;
    if (runner != nullptr && runner->thread == &thread) return runner->knows_thread;
  }
  return knows_thread_;
}

// The two did run in turn, and one may have left more for the other than this.
bool Host::owns(Thread& thread, const Conflict& conflict) {
  const ThreadId id = occupant_at(conflict.earlier.time).id;
  const auto runner =
      std::ranges::find_if(runners_, [&](const Runner& each) { return each.thread->id == id; });
  if (runner == runners_.end() && id != thread_->id) return false;
  const bool earlier_knew =
      runner == runners_.end()
          ? knows_thread_
          : runner->knows_thread || is_no_later(conflict.earlier.time, runner->last_knew_thread);
  if (!(earlier_knew && knows_thread(thread)) && !is_thread_local(conflict.byte) &&
      !is_in_library_pool(conflict.byte)) {
    return false;
  }
  Thread& other = runner == runners_.end() ? *thread_ : *runner->thread;
  thread.views.acquire(other.views.current());
  other.views.advance();
  return true;
}

void note_thread_known() {
  if (own_host != nullptr) own_host->knows_thread(*current_thread) = true;
}

bool belongs_to_thread(Thread& thread, const Conflict& conflict) {
  return (own_host != nullptr && own_host->owns(thread, conflict)) ||
         is_in_library_pool(conflict.byte);
}

void name_constructs(Finding& race, const Thread& thread, const Recollection& earlier) {
  name_construct(race, "later access", thread.views.now());
  name_construct(race, "earlier access", earlier.record().time);
}

}  // namespace viewsan::rt::libraries::openmp
