// A helper process that answers a line with a line. The program cannot tell that it is there: it is
// not the program's child, holds none of its descriptors, and ends when the program does.
#pragma once

#include <atomic>
#include <optional>
#include <string>
#include <vector>

namespace viewsan::rt {

class ChildProcess {
 public:
  bool start(const std::vector<std::string>& command);
  void stop();
  std::optional<std::string> ask(const std::string& line);

  // Negative while there is no process.
  int descriptor() const { return socket_; }

 private:
  std::atomic<int> socket_ = -1;
};

}  // namespace viewsan::rt
