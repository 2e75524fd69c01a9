#include "tools/driver/compiler.hpp"

#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <stdexcept>

namespace viewsan::tools {

void execute(const std::string& program, const Arguments& arguments, const std::string& advice) {
  std::vector<char*> argv = {const_cast<char*>(program.c_str())};
  for (const std::string& argument : arguments) argv.push_back(const_cast<char*>(argument.c_str()));
  argv.push_back(nullptr);
  execvp(program.c_str(), argv.data());
  const std::string reason = std::strerror(errno);
  throw std::runtime_error("cannot run " + program + " (" + reason + "); " + advice);
}

}  // namespace viewsan::tools
