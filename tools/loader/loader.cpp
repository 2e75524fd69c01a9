// A plugin for any clang. It uses nothing of LLVM's C++ interface, which changes with each version:
// it finds out which LLVM has loaded it, and loads the real plugin for that one.
#include <dlfcn.h>

#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <stdexcept>
#include <string>

#include "passes/host.hpp"
#include "tools/toolchain/installation.hpp"

namespace viewsan::tools {
namespace {

using EntryPoint = void (*)();

EntryPoint plugin_entry_point = nullptr;

Installation own_installation() {
  Dl_info self;
  if (dladdr(static_cast<void*>(&plugin_entry_point), &self) == 0) {
    throw std::runtime_error("the plugin cannot find its own file");
  }
  const std::filesystem::path directory = std::filesystem::canonical(self.dli_fname).parent_path();
  return Installation(directory.parent_path().parent_path());
}

EntryPoint load_plugin(const std::filesystem::path& path) {
  void* plugin = dlopen(path.c_str(), RTLD_LAZY | RTLD_GLOBAL);
  void* entry_point = plugin == nullptr ? nullptr : dlsym(plugin, "llvmGetPassPluginInfo");
  if (entry_point == nullptr) throw std::runtime_error(dlerror());
  return reinterpret_cast<EntryPoint>(entry_point);
}

// `-fplugin` calls nothing: the real plugin registers its options and its front-end action from
// static constructors, so it has to be loaded when this library is.
[[gnu::constructor]] void load_matching_plugin() {
  try {
    if (host_llvm_version() == 0) {
      throw std::runtime_error(
          "this compiler is not supported: it does not export LLVM's symbols to plugins");
    }
    plugin_entry_point = load_plugin(own_installation().plugin(host_llvm_version()));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "viewsan: error: %s\n", error.what());
    std::_Exit(EXIT_FAILURE);
  }
}

extern "C" [[gnu::visibility("hidden")]] EntryPoint viewsan_resolve_entry_point() {
  return plugin_entry_point;
}

}  // namespace
}  // namespace viewsan::tools

// An indirect function hands the call over without naming its result, whose type depends on the
// version of LLVM.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" [[gnu::ifunc("viewsan_resolve_entry_point")]] void llvmGetPassPluginInfo();
