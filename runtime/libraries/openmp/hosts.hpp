// The threads that run OpenMP's tasks. A deferred task could have run on any of them, so it runs in
// a fiber, a *runner*, which does not have its host's view.
//
// A runner serves one task construct on one host, task after task. Each later task sees what the
// earlier ones did, so there are several to take turns, and views stay narrow however many tasks
// there are.
#pragma once

#include <list>

#include "checks/recollection.hpp"
#include "libraries/openmp/task.hpp"

namespace viewsan::rt::libraries::openmp {

struct Construct {
  const char* name = nullptr;  // Null for none.
  Address site = 0;
};

struct Runner {
  Thread* thread;
  Address site;
  bool is_busy = false;
  bool knows_thread = false;
  Time last_task_ended{};
  Time last_knew_thread{};
};

// Used inside sections, and only by its own thread unless a member says otherwise.
class Host {
 public:
  static Host& own();
  static void end_own();

  // Null outside all that the library has told of.
  Task* task() const { return running_.empty() ? nullptr : running_.back().task.get(); }
  const Task* task_below() const;

  // Both return the thread to switch to. `frames_end` is where the task's own stack begins.
  Thread& enter(Thread& thread, Task& task, Address frames_end = 0, Range descriptor = {});
  // `last` is the time of the task's last access.
  Thread& leave(Thread& thread, Time last);

  // The running task is in this worksharing construct from now on.
  void note_work(Thread& thread, Construct work);

  bool& knows_thread(const Thread& thread);
  bool owns(Thread& thread, const Conflict& conflict);
  // From any thread: the construct and the parallel region in which this host made an access.
  std::optional<std::pair<Construct, Address>> place_of(Time time);

 private:
  struct Running {
    std::shared_ptr<Task> task;
    Thread* previous;
    Runner* runner;
    Address frames_end;
    Range descriptor;
    Construct construct{};
  };
  struct Period {
    Time first;
    ThreadId thread;
    Construct construct;
    Address region;
  };

  Runner* choose_runner(Task& task);
  void begin_period(Thread& thread);
  void renew_stack(const Running& running) const;

  Thread* thread_ = nullptr;
  bool knows_thread_ = false;
  std::vector<Running> running_;
  std::list<Runner> runners_;  // The one that has rested longest is first.
  Lock lock_;                  // Guards the periods and the list of runners.
  std::array<Period, 256> periods_{};
  Size period_count_ = 0;
};

// The running task has asked for its thread's number, so what it touches may be that thread's own.
void note_thread_known();

// Whether the memory is a thread's own, which the tasks that it runs use in turn.
bool belongs_to_thread(Thread& thread, const Conflict& conflict);
void name_constructs(Finding& race, const Thread& thread, const Recollection& earlier);

}  // namespace viewsan::rt::libraries::openmp
