#include "report/source_file.hpp"

#include <sys/stat.h>

#include <utility>

#include "base/kernel.hpp"
#include "report/quotes.hpp"

namespace viewsan::rt {

// Debug information can name a pipe or a device, and to read one could block the program.
std::string read_source(const std::string& path) {
  struct stat status{};
  if (kernel(SYS_stat, path.c_str(), &status) != 0 || !S_ISREG(status.st_mode) ||
      std::cmp_greater(status.st_size, kLargestSource)) {
    return "";
  }
  return read_file(path).value_or("");
}

}  // namespace viewsan::rt
