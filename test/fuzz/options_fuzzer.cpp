// Fuzzes the option parser. CMakeLists.txt in this folder says how to run it.
#include <cstdlib>

#include "base/options.hpp"

using namespace viewsan::rt;

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char* data, Size size) {
  for (const Dialect dialect : {Dialect::viewsan, Dialect::other_sanitizer}) {
    Options options;
    const OptionProblems problems = parse_options({data, size}, dialect, options);
    const bool is_sound = options.exitcode >= 0 && options.exitcode <= 255 &&
                          options.exit_wait_ms >= 0 && options.model <= ModelName::cosmo &&
                          options.leaks <= LeakMode::off && !options.log_path.empty() &&
                          options.detect_leaks == (options.leaks != LeakMode::off) &&
                          (dialect == Dialect::viewsan || problems.warnings.empty());
    if (!is_sound) std::abort();
  }
  return 0;
}
