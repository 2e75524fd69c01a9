#include "tools/toolchain/installation.hpp"

#include <set>
#include <stdexcept>
#include <string>
#include <string_view>

namespace viewsan::tools {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kPluginPrefix = "plugin-";

fs::path existing(fs::path path) {
  if (!fs::exists(path)) {
    throw std::runtime_error(path.string() + " is missing; build or install ViewSanitizer again");
  }
  return path;
}

std::string list_plugin_versions(const fs::path& directory) {
  std::set<std::string> versions;
  for (const fs::path& file : fs::directory_iterator(existing(directory))) {
    const std::string stem = file.stem();
    if (stem.starts_with(kPluginPrefix) && file.extension() == ".so") {
      versions.insert(stem.substr(kPluginPrefix.size()));
    }
  }
  std::string list;
  for (const std::string& version : versions) list += (list.empty() ? "" : ", ") + version;
  return list.empty() ? "none" : list;
}

}  // namespace

Installation Installation::of_this_program() {
  return Installation(fs::read_symlink("/proc/self/exe").parent_path().parent_path());
}

fs::path Installation::plugin(int llvm_version) const {
  const std::string version = std::to_string(llvm_version);
  fs::path path = library_directory() / (std::string(kPluginPrefix) + version + ".so");
  if (!fs::exists(path)) {
    throw std::runtime_error(
        "there is no plugin for LLVM " + version + " in " + library_directory().string() +
        " (it has: " + list_plugin_versions(library_directory()) +
        "). Use a clang of such a version, or build ViewSanitizer with `scripts/build --llvm N`");
  }
  return path;
}

fs::path Installation::plugin_loader() const { return existing(library_directory() / "plugin.so"); }

fs::path Installation::runtime() const { return existing(library_directory() / "libviewsan.so"); }

fs::path Installation::line_tables_config() const {
  return existing(library_directory() / "line-tables.cfg");
}

fs::path Installation::gcc_specs() const { return existing(library_directory() / "gcc.specs"); }

fs::path Installation::include_directory() const {
  return existing(library_directory() / "include");
}

}  // namespace viewsan::tools
