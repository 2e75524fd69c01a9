// A helper process that answers a line with a line. The program cannot tell that it is there:
// `wait` does not find it, it holds none of the program's descriptors, and it ends when the program
// does.
#pragma once

#include <atomic>
#include <optional>
#include <string>
#include <vector>

namespace viewsan::rt {

class ChildProcess {
 public:
  // Runs the first of the programs that exists. Those without a slash are looked up on the PATH.
  // Returns the number of the error that kept it from trying, or zero.
  int start(const std::vector<std::string>& programs, const char* argument);
  void stop();
  std::optional<std::string> ask(const std::string& line);

  // Negative while there is no process.
  int descriptor() const { return socket_; }

 private:
  std::atomic<int> socket_ = -1;
  int go_between_ = 0;
};

}  // namespace viewsan::rt
