// The runtime as an OpenMP tool: the library's events, as the edges that the specification gives.
#include "libraries/mailboxes.hpp"
#include "libraries/openmp/hosts.hpp"
#include "libraries/openmp/mutexes.hpp"
#include "libraries/openmp/thread_data.hpp"
#include "process/lifecycle.hpp"
#include "process/thread_keys.hpp"
#include "report/provoke_hook.hpp"
#include "sync/atomics.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::libraries::openmp {
namespace {

using ompt::Data;
using ompt::Endpoint;
using ompt::Status;

constinit ompt::GetTaskInfo get_task_info = nullptr;
constinit ompt::GetTaskMemory get_task_memory = nullptr;

Task* task_in(const Data* data) {
  return data == nullptr ? nullptr : pointer_to<Task>(data->value);
}

Task& make_task(Data& data, SharedTeam team, Address site) {
  const auto task = std::make_shared<Task>();
  task->team = std::move(team);
  task->site = site;
  task->self = task;
  data.value = address_of(task.get());
  return *task;
}

// Runs `action` in a section, and then switches to the thread that it returns.
template <class Action>
void switch_after(Action action) {
  Thread* next = nullptr;
  observe([&](Thread& thread) { next = &action(thread, Host::own()); });
  if (next != nullptr) switch_to_fiber(*next, false);
}

// The last part of an untied task may end here unannounced, while another thread completes it.
void leave_completed_tasks() {
  for (bool has_left = true; std::exchange(has_left, false);) {
    switch_after([&](Thread& thread, Host& host) -> Thread& {
      has_left = host.task() != nullptr && host.task()->is_complete;
      if (!has_left) return thread;
      const Time last = thread.views.now();
      host.task()->send_completion(thread);
      return host.leave(thread, last);
    });
  }
}

template <class Action>
void with_task(Action action) {
  leave_completed_tasks();
  observe([&](Thread& thread) {
    if (Task* task = Host::own().task()) action(thread, *task);
  });
}

void on_thread_end(Data* /*thread*/) {
  observe([](Thread&) { Host::end_own(); });
}

void on_parallel_begin(Data* /*task*/, const void* /*frame*/, Data* parallel, unsigned /*size*/,
                       int /*flags*/, Address site) {
  observe([&](Thread& thread) {
    const SharedTeam team = std::make_shared<Team>(site);
    team->fork.send(thread);
    parallel->value = open_team(team);
  });
}

void on_parallel_end(Data* parallel) {
  observe([&](Thread& thread) {
    const SharedTeam team = find_team(parallel->value);
    for (Channel& barrier : team->barriers) barrier.receive(thread);
    close_team(parallel->value);
  });
}

// A worker hears of its end only when it is next needed.
void on_implicit_task(Endpoint endpoint, Data* parallel, Data* data) {
  leave_completed_tasks();
  observe([&](Thread& thread) {
    Host& host = Host::own();
    if (endpoint == Endpoint::begin) {
      Task& task = make_task(*data, find_team(parallel == nullptr ? 0 : parallel->value), 0);
      task.team->fork.receive(thread);
      host.enter(thread, task);
      task.self = nullptr;
    } else if (host.task() != nullptr && host.task()->siblings == nullptr) {
      host.task()->next_barrier().send(thread);
      host.leave(thread, thread.views.now());
    }
  });
}

void on_barrier(Thread& thread, Task& task, Endpoint endpoint) {
  task.is_in_barrier = endpoint == Endpoint::begin;
  if (task.is_in_barrier) return task.next_barrier().send(thread);
  task.next_barrier().receive(thread);
  task.barrier ^= 1;
  task.dependences.clear();
}

void on_sync_region(ompt::Sync kind, Endpoint endpoint) {
  with_task([&](Thread& thread, Task& task) {
    if (kind == ompt::Sync::taskwait) {
      if (endpoint == Endpoint::begin) return;
      task.children->receive(thread);
      task.dependences.clear();
    } else if (kind != ompt::Sync::taskgroup) {
      on_barrier(thread, task, endpoint);
    } else if (endpoint == Endpoint::begin) {
      task.groups.push_back(std::make_shared<Channel>());
    } else if (!task.groups.empty()) {
      task.groups.back()->receive(thread);
      task.groups.pop_back();
    }
  });
}

// A group's reductions are combined between its wait and its end.
void on_sync_region_wait(ompt::Sync kind, Endpoint endpoint) {
  if (kind != ompt::Sync::taskgroup || endpoint != Endpoint::end) return;
  with_task([](Thread& thread, Task& task) {
    if (!task.groups.empty()) task.groups.back()->receive(thread);
  });
}

// Within a barrier a thread combines the values of others that have arrived. Otherwise it combines
// its own, under a lock.
void on_reduction(ompt::Sync /*kind*/, Endpoint endpoint) {
  Channel* channel = nullptr;
  Address lock = 0;
  with_task([&](Thread&, Task& task) {
    channel = task.is_in_barrier ? &task.next_barrier() : &task.team->reduction;
    if (!task.is_in_barrier) lock = address_of(channel);
  });
  if (channel == nullptr) return;
  const bool begins = endpoint == Endpoint::begin;
  if (lock != 0 && begins) list_as_held(lock);
  observe([&](Thread& thread) { begins ? channel->receive(thread) : channel->send(thread); });
  if (lock != 0 && !begins) unlist(lock);
}

void note_work(const char* name, Endpoint endpoint, Address site) {
  observe([&](Thread& thread) {
    Host::own().note_work(thread,
                          endpoint == Endpoint::begin ? Construct{name, site} : Construct());
  });
}

void on_work(ompt::Work kind, Endpoint endpoint, Data* /*parallel*/, Data* /*task*/, u64 /*count*/,
             Address site) {
  using enum ompt::Work;
  if (kind == single_other || kind == taskloop) return;
  note_work(kind == sections          ? "sections construct"
            : kind == single_executor ? "single construct"
                                      : "loop",
            endpoint, site);
}

void on_masked(Endpoint endpoint, Data* /*parallel*/, Data* /*task*/, Address site) {
  note_work("masked construct", endpoint, site);
}

// The tasks of a long taskloop are made by some of their siblings, in their parent's name.
void on_task_create(Data* parent_data, const void* /*frame*/, Data* data, int flags,
                    int /*has_dependences*/, Address site) {
  data->value = 0;
  if ((flags & ompt::kTaskwaitTask) != 0) return;
  with_task([&](Thread& thread, Task& creator) {
    Task& task = make_task(*data, creator.team, site);
    const bool is_parent = creator.siblings == nullptr || task_in(parent_data) == &creator;
    task.siblings = is_parent ? creator.children : creator.siblings;
    task.barrier = creator.barrier;
    task.is_deferred = (flags & ompt::kUndeferredTask) == 0;
    if (!creator.groups.empty()) task.groups = {creator.groups.back()};
    task.start.send(thread);
  });
}

void on_doacross(Thread& thread, const Task& task, std::span<const ompt::Dependence> dimensions) {
  Address key = address_of(task.team.get());
  for (const ompt::Dependence& each : dimensions) key = (key * 0x100000001B3) + each.variable;
  Mailbox& mailbox = Mailbox::of(key, iteration);
  dimensions[0].type == ompt::Dependence::Type::source ? mailbox.send(thread)
                                                       : mailbox.receive(thread);
}

void on_dependences(Data* data, const ompt::Dependence* first, int count) {
  using enum ompt::Dependence::Type;
  using Type = Dependences::Type;
  with_task([&](Thread& thread, Task& parent) {
    const std::span all(first, count);
    if (count > 0 && (first->type == source || first->type == sink)) {
      return on_doacross(thread, parent, all);
    }
    Edges& edges = task_in(data) != nullptr ? task_in(data)->edges : parent.awaited;
    for (const auto [location, type] : all) {
      if (type == out_all_memory || type == inout_all_memory) {
        parent.dependences.add_all_memory(edges);
      } else {
        parent.dependences.add(edges, location,
                               type == in              ? Type::in
                               : type == mutexinoutset ? Type::mutexinoutset
                               : type == inoutset      ? Type::inoutset
                                                       : Type::out);
      }
    }
  });
}

// The task that the library is about to call. Its word for the tool lies within its descriptor.
Thread& start_task(Thread& thread, Host& host, Data& data) {
  ompt::Frame* frame = nullptr;
  get_task_info(0, nullptr, nullptr, &frame, nullptr, nullptr);
  Address begin = 0;
  Size size = 0;
  if (get_task_memory != nullptr) get_task_memory(&begin, &size, 0);
  const Range descriptor{round_down(std::min(address_of(&data), begin), kGranuleSize),
                         begin + size};
  return host.enter(thread, *task_in(&data), frame == nullptr ? 0 : frame->exit_frame, descriptor);
}

// An untied task leaves after each of its parts, and may be entered again from within itself.
Thread& switch_task(Thread& thread, Host& host, Task* prior, Data* next) {
  const bool is_leaving = prior != nullptr && prior == host.task() && prior->siblings != nullptr &&
                          (task_in(next) == prior || task_in(next) == host.task_below());
  if (!is_leaving) return task_in(next) != nullptr ? start_task(thread, host, *next) : thread;
  const Time last = thread.views.now();
  prior->start.send(thread);
  return host.leave(thread, last);
}

// A task that was cancelled before it began, or fulfilled from outside, is not the running one.
Thread& end_task(Thread& thread, Host& host, Data& data, Status status) {
  Task& task = *task_in(&data);
  const bool is_running = &task == host.task() && status != Status::early_fulfill;
  const Time last = thread.views.now();
  if (!is_running && status != Status::early_fulfill && status != Status::late_fulfill) {
    task.start.receive(thread);
    task.edges.receive(thread);
  }
  task.send_completion(thread);
  if (status == Status::early_fulfill) return thread;
  task.is_complete = status != Status::detach;
  const std::shared_ptr<Task> kept = task.is_complete ? std::move(task.self) : nullptr;
  if (task.is_complete) data.value = 0;
  return is_running ? host.leave(thread, last) : thread;
}

void on_task_schedule(Data* prior, Status status, Data* next) {
  if (status == Status::taskwait_complete) {
    return with_task(
        [](Thread& thread, Task& task) { std::exchange(task.awaited, {}).receive(thread); });
  }
  leave_completed_tasks();
  switch_after([&](Thread& thread, Host& host) -> Thread& {
    if (status == Status::switched || status == Status::yield) {
      return switch_task(thread, host, task_in(prior), next);
    }
    return task_in(prior) != nullptr ? end_task(thread, host, *prior, status) : thread;
  });
}

void on_flush() {
  observe([](Thread& thread) { fence(thread, Order::seq_cst); });
}

// The callbacks name only the leading arguments that they need.
int initialize(ompt::Lookup lookup, int /*device*/, Data* /*data*/) {
  observe([&](Thread&) {
    note_library(address_of(lookup));
    // With a tool, libomp reads its first thread's record at the end of every critical section. So
    // that record has to outlive the thread.
    spare_from_destructors_of(module_at(address_of(lookup)).value_or(Module()).extent);
  });
  get_task_info = reinterpret_cast<ompt::GetTaskInfo>(lookup("ompt_get_task_info"));
  get_task_memory = reinterpret_cast<ompt::GetTaskMemory>(lookup("ompt_get_task_memory"));
  const auto set_callback = reinterpret_cast<ompt::SetCallback>(lookup("ompt_set_callback"));
  const auto on = [&](ompt::Event event, auto* callback) {
    set_callback(event, reinterpret_cast<void*>(callback));
  };
  using enum ompt::Event;
  on(thread_end, on_thread_end);
  on(parallel_begin, on_parallel_begin);
  on(parallel_end, on_parallel_end);
  on(implicit_task, on_implicit_task);
  on(sync_region, on_sync_region);
  on(sync_region_wait, on_sync_region_wait);
  on(reduction, on_reduction);
  on(work, on_work);
  on(masked, on_masked);
  on(task_create, on_task_create);
  on(dependences, on_dependences);
  on(task_schedule, on_task_schedule);
  on(lock_init, on_lock_init);
  on(lock_destroy, on_lock_destroy);
  if (provoke_hook != nullptr) on(mutex_acquire, on_mutex_acquire);
  on(mutex_acquired, on_mutex_acquired);
  on(mutex_released, on_mutex_released);
  on(flush, on_flush);
  return 1;
}

constinit ompt::Tool tool{initialize, [](Data*) {}, {}};

}  // namespace

extern "C" [[gnu::visibility("default")]] ompt::Tool* ompt_start_tool(unsigned /*version*/,
                                                                      const char* /*library*/) {
  return &tool;
}

}  // namespace viewsan::rt::libraries::openmp
