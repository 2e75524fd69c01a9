#include "report/child_process.hpp"

#include <fcntl.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <array>
#include <csignal>

#include "base/kernel.hpp"
#include "libc/unwrapped.hpp"

namespace viewsan::rt {
namespace {

struct Launch {
  std::vector<const char*> arguments;
  int socket = -1;
  alignas(16) std::array<std::array<char, 16 * kKiB>, 2> stacks{};
};

int execute(void* argument) {
  const auto& launch = *static_cast<Launch*>(argument);
  const long socket = kernel(SYS_fcntl, launch.socket, F_DUPFD, 3);
  kernel(SYS_dup2, socket, 0);
  kernel(SYS_dup2, socket, 1);
  kernel(SYS_close, 2);
  kernel(SYS_open, "/dev/null", O_WRONLY);
  if (kernel(SYS_close_range, 3, ~0U, 0) != 0) {
    for (int descriptor = 3; descriptor < 4096; ++descriptor) kernel(SYS_close, descriptor);
  }
  const char* environment[] = {nullptr};
  kernel(SYS_execve, launch.arguments[0], launch.arguments.data(), environment);
  return 127;
}

// The go-between ends at once and sends no signal, which leaves the helper an orphan.
int go_between(void* argument) {
  auto& launch = *static_cast<Launch*>(argument);
  return libc::unwrapped_clone(execute, launch.stacks[1].end(), CLONE_VM | CLONE_VFORK | SIGCHLD,
                               argument) < 0;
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

bool ChildProcess::start(const std::vector<std::string>& command) {
  std::array<int, 2> ends{};
  if (kernel(SYS_socketpair, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
    return false;
  std::vector<Launch> launch(1);  // Too large for a small thread's stack.
  for (const std::string& word : command) launch[0].arguments.push_back(word.c_str());
  launch[0].arguments.push_back(nullptr);
  launch[0].socket = ends[1];

  const u64 all = ~u64{0};
  u64 blocked = 0;
  kernel(SYS_rt_sigprocmask, SIG_SETMASK, &all, &blocked, sizeof all);
  const int child = libc::unwrapped_clone(go_between, launch[0].stacks[0].end(),
                                          CLONE_VM | CLONE_VFORK, launch.data());
  if (child > 0) kernel(SYS_wait4, child, nullptr, __WALL, nullptr);
  kernel(SYS_rt_sigprocmask, SIG_SETMASK, &blocked, nullptr, sizeof all);

  kernel(SYS_close, ends[1]);
  socket_ = move_out_of_the_way(ends[0]);
  return child > 0;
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
