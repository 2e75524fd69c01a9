#include "report/child_process.hpp"

#include <fcntl.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <memory>

#include "base/kernel.hpp"
#include "base/limits.hpp"
#include "libc/unwrapped.hpp"

namespace viewsan::rt {
namespace {

struct Launch {
  std::vector<std::string> programs;
  const char* argument;
  int socket;
  bool stays;
  alignas(16) std::array<std::array<char, 32 * kKiB>, 2> stacks{};
};

int execute(void* argument) {
  const auto& launch = *static_cast<Launch*>(argument);
  for (const std::string& program : launch.programs) {
    const char* arguments[] = {program.c_str(), launch.argument, nullptr};
    char* environment[] = {nullptr};
    execvpe(arguments[0], const_cast<char**>(arguments), environment);
  }
  return 127;
}

void close_from(int first) {
  if (kernel(SYS_close_range, first, ~0U, 0) == 0) return;
  for (int descriptor = first; descriptor < 4096; ++descriptor) kernel(SYS_close, descriptor);
}

// The go-between signals nobody when it ends, so `wait` passes it over. The helper would lose that
// property at `exec`. Usually the go-between ends at once, and leaves the helper an orphan.
int go_between(void* argument) {
  auto& launch = *static_cast<Launch*>(argument);
  const SpareDescriptors for_the_helper;
  kernel(SYS_dup2, launch.socket, 0);
  kernel(SYS_dup2, launch.socket, 1);
  for (const int descriptor : {0, 1}) kernel(SYS_fcntl, descriptor, F_SETFD, 0);
  close_from(2);
  kernel(SYS_open, "/dev/null", O_WRONLY);
  const int helper = libc::unwrapped_clone(execute, launch.stacks[1].end(),
                                           CLONE_VM | CLONE_VFORK | SIGCHLD, argument);
  close_from(0);
  if (launch.stays && helper > 0) kernel(SYS_wait4, helper, nullptr, 0, nullptr);
  exit_now(0);
}

// As a supervisor does, and the first process of a container.
bool adopts_orphans() {
  int is_subreaper = 0;
  kernel(SYS_prctl, PR_GET_CHILD_SUBREAPER, &is_subreaper);
  return is_subreaper != 0 || process_id() == 1;
}

long make_socket_pair(std::array<int, 2>& ends) {
  const auto make = [&] {
    return kernel(SYS_socketpair, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data());
  };
  if (const long result = make(); result != -EMFILE) return result;
  const SpareDescriptors spare;
  return make();
}

// Programs count on being given the lowest free number.
int move_out_of_the_way(int descriptor) {
  rlimit limit{};
  kernel(SYS_getrlimit, RLIMIT_NOFILE, &limit);
  const long moved =
      kernel(SYS_fcntl, descriptor, F_DUPFD_CLOEXEC, std::min<u64>(limit.rlim_cur, 1024) * 7 / 8);
  if (moved < 0) return descriptor;
  kernel(SYS_close, descriptor);
  return static_cast<int>(moved);
}

}  // namespace

int ChildProcess::start(const std::vector<std::string>& programs, const char* argument) {
  if (go_between_ > 0) kernel(SYS_wait4, go_between_, nullptr, __WCLONE | WNOHANG, nullptr);
  std::array<int, 2> ends{};
  if (const long result = make_socket_pair(ends); result != 0) return static_cast<int>(-result);
  auto launch = std::make_unique<Launch>(programs, argument, ends[1], adopts_orphans());

  const u64 all = ~u64{0};
  u64 blocked = 0;
  kernel(SYS_rt_sigprocmask, SIG_SETMASK, &all, &blocked, sizeof all);
  go_between_ = libc::unwrapped_clone(go_between, launch->stacks[0].end(), CLONE_VM, launch.get());
  const int error = go_between_ < 0 ? errno : 0;
  if (launch->stays) {
    std::ignore = launch.release();  // The go-between goes on using it.
  } else if (error == 0) {
    kernel(SYS_wait4, std::exchange(go_between_, 0), nullptr, __WCLONE, nullptr);
  }
  kernel(SYS_rt_sigprocmask, SIG_SETMASK, &blocked, nullptr, sizeof all);

  kernel(SYS_close, ends[1]);
  socket_ = move_out_of_the_way(ends[0]);
  return error;
}

void ChildProcess::stop() { kernel(SYS_close, socket_.exchange(-1)); }

std::optional<std::string> ChildProcess::ask(const std::string& line) {
  long count = 0;
  do {
    count = kernel(SYS_sendto, descriptor(), line.data(), line.size(), MSG_NOSIGNAL, nullptr, 0);
  } while (count == -EINTR);
  if (count != static_cast<long>(line.size())) return std::nullopt;
  std::string answer;
  while (!answer.ends_with('\n')) {
    std::array<char, kKiB> buffer{};
    count = kernel(SYS_read, descriptor(), buffer.data(), buffer.size());
    if (count <= 0 && count != -EINTR) return std::nullopt;
    answer.append(buffer.data(), std::max(count, 0L));
  }
  return answer;
}

}  // namespace viewsan::rt
