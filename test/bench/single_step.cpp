// usage: single_step PROGRAM [ARGUMENT...]
//
// Runs the program, whose main thread marks the start and the end of stretches with breakpoints.
// Prints the number of user-space instructions that the thread executes in each stretch.
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>

namespace {

long check(long result, const char* what) {
  if (result != -1) return result;
  std::perror(what);
  std::exit(1);
}

class Tracee {
 public:
  explicit Tracee(char** command) : pid_(check(fork(), "fork")) {
    if (pid_ == 0) {
      check(ptrace(PTRACE_TRACEME, 0, nullptr, nullptr), "ptrace");
      check(execv(command[0], command), command[0]);
    }
    wait_for_stop();
    check(ptrace(PTRACE_SETOPTIONS, pid_, nullptr, PTRACE_O_EXITKILL), "ptrace");
  }

  void run_to_mark() {
    while (!resume(PTRACE_CONT)) {
    }
  }

  // An instruction with a `rep` prefix stops at each repetition, and counts once.
  long step_to_mark() {
    long count = 0;
    for (void* last = nullptr; !resume(PTRACE_SINGLESTEP); last = stop_.si_addr) {
      if (stop_.si_addr != last) ++count;
    }
    return count;
  }

 private:
  // Returns whether the next stop is at a mark. The program's own signals are passed on.
  bool resume(__ptrace_request how) {
    check(ptrace(how, pid_, nullptr, pending_signal_), "ptrace");
    wait_for_stop();
    check(ptrace(PTRACE_GETSIGINFO, pid_, nullptr, &stop_), "ptrace");
    pending_signal_ = stop_.si_signo == SIGTRAP ? 0 : stop_.si_signo;
    return stop_.si_signo == SIGTRAP && stop_.si_code == SI_KERNEL;
  }

  // When the program ends, so does this one, with its status.
  void wait_for_stop() const {
    int status = 0;
    check(waitpid(pid_, &status, 0), "waitpid");
    if (WIFEXITED(status)) std::exit(WEXITSTATUS(status));
    if (WIFSIGNALED(status)) std::exit(128 + WTERMSIG(status));
  }

  pid_t pid_;
  siginfo_t stop_{};
  long pending_signal_ = 0;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc < 2) return 2;
  Tracee tracee(argv + 1);
  for (;;) {
    tracee.run_to_mark();
    std::printf("%ld instructions\n", tracee.step_to_mark());
  }
}
