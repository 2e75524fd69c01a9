// The start and end of the program, new processes and contexts.
#include <sched.h>
#include <ucontext.h>

#include "arch/cpu.hpp"
#include "checks/standstill.hpp"
#include "explore/hooks.hpp"
#include "intercept/table.hpp"
#include "process/exit.hpp"
#include "process/lifecycle.hpp"
#include "resources/held_descriptors.hpp"

namespace viewsan::rt {
namespace {

using Main = int (*)(int, char**, char**);

constinit Main program_main = nullptr;

namespace exiting {
VIEWSAN_DECLARE_REAL(exit, void(int));
}

// Once `main` has returned, none of the stack is the program's.
int run_main(int argc, char** argv, char** environment) {
  const Address frame = address_of(__builtin_frame_address(0));
  main_beginning(frame);
  const int status = explore::is_explored()
                         ? explore::run_main(program_main, argc, argv, environment)
                         : program_main(argc, argv, environment);
  exit_beginning(frame);
  return status;
}

struct Clone {
  int (*body)(void*);
  void* argument;
};

int run_forked_clone(void* argument) {
  after_fork_in_child();
  const Clone clone = *static_cast<Clone*>(argument);
  return exiting_at_once(clone.body(clone.argument));
}

// Each context keeps its own frames while another has the thread's call stack.
class ContextSwitch {
 public:
  ContextSwitch() {
    observe([&](Thread&) { frames_ = CallStack::save(); });
  }
  ContextSwitch(const ContextSwitch&) = delete;
  ~ContextSwitch() { resume(); }

 private:
  // The context may have moved to another thread, so no thread-local address is carried over.
  [[gnu::noinline]] void resume() {
    observe([&](Thread&) { CallStack::restore(std::exchange(frames_, {})); });
  }

  std::vector<Address> frames_;
};

}  // namespace

VIEWSAN_WRAP(int, __libc_start_main, Main main, int argc, char** argv, void* init, void* fini,
             void* loader_fini, void* stack_end) {
  program_main = main;
  return real(run_main, argc, argv, init, fini, loader_fini, stack_end);
}

VIEWSAN_WITH_SAVED_REGISTERS(exit, viewsan_exit);
extern "C" [[gnu::used]] void viewsan_exit(Address stack_pointer, int status) {
  if (explore::is_explored()) explore::before_exit(status);
  exit_beginning(stack_pointer);
  exiting::real(status);
}

VIEWSAN_REPLACE(void, _exit, int status) { exit_now(exiting_at_once(status)); }
VIEWSAN_ALIAS(_Exit, _exit);
VIEWSAN_BEFORE(quick_exit, int status) { quick_exit_beginning(status); }

// The child borrows the parent's memory and state, so it runs as the outsider.
extern "C" [[gnu::used]] Thread* viewsan_before_vfork() {
  Thread* parent = current_thread == nullptr ? &attach_thread() : current_thread;
  switch_to(outsider);
  return parent;
}

extern "C" [[gnu::used]] int viewsan_after_vfork(Thread* parent, int result) {
  if (result != 0) switch_to(*parent);
  if (result < 0) errno = -result;
  return std::max(result, -1);
}

VIEWSAN_DEFINE_VFORK(viewsan_before_vfork, viewsan_after_vfork);

// `fork` runs the handlers that the runtime has registered. These two do not.
VIEWSAN_WRAP(int, _Fork, void) {
  before_fork();
  const int child = real();
  child == 0 ? after_fork_in_child() : after_fork_in_parent();
  return child;
}

VIEWSAN_WRAP(int, clone, int (*body)(void*), void* stack, int flags, void* argument,
             void* parent_id, void* tls, void* child_id) {
  if ((flags & CLONE_VM) == 0) {
    Clone clone{body, argument};
    before_fork();
    const int child = real(run_forked_clone, stack, flags, &clone, parent_id, tls, child_id);
    after_fork_in_parent();
    return child;
  }
  if ((flags & (CLONE_THREAD | CLONE_VFORK)) == 0) note_memory_shared();
  Thread* parent = viewsan_before_vfork();
  const int child = real(body, stack, flags, argument, parent_id, tls, child_id);
  switch_to(*parent);
  return child;
}

VIEWSAN_WRAP(int, swapcontext, ucontext_t* from, const ucontext_t* to) {
  note_stacks_of_its_own();
  const ContextSwitch context_switch;
  __viewsan_thread.depth = 0;
  return real(from, to);
}

}  // namespace viewsan::rt
