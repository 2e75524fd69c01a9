// LLVM's C++ interface changes with each version, so a plugin would crash any clang but its own.
#include <llvm/Config/llvm-config.h>

#include <cstdio>
#include <cstdlib>

#include "host.hpp"

namespace viewsan::pass {
namespace {

// This has to run before the constructors that register with LLVM.
[[gnu::constructor(101)]] void refuse_other_versions() {
  const int host = host_llvm_version();
  if (host == 0 || host == LLVM_VERSION_MAJOR) return;
  std::fprintf(stderr,
               "viewsan: error: plugin-%d.so does not fit this compiler, which has LLVM %d. Use "
               "the flags that `viewsan flags --compile` prints\n",
               LLVM_VERSION_MAJOR, host);
  std::_Exit(EXIT_FAILURE);
}

}  // namespace
}  // namespace viewsan::pass
