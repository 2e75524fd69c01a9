// Fuzzes the option parser. CMakeLists.txt in this folder says how to run it.
#include <cstdlib>

#include "base/options.hpp"

using namespace viewsan::rt;

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char* data, Size size) {
  for (const Dialect dialect : {Dialect::viewsan, Dialect::asan}) {
    Options options;
    parse_options({data, size}, dialect, options,
                  [](const std::string& path) { return std::optional(path); });
    const bool is_sound = options.exitcode >= 0 && options.exitcode <= 255 &&
                          options.exit_wait_ms >= 0 && options.model <= ModelName::cosmo &&
                          options.leaks <= LeakMode::off && !options.log_path.empty() &&
                          options.detect_leaks == (options.leaks != LeakMode::off);
    if (!is_sound) std::abort();
  }
  return 0;
}
