// Where the parts of one ViewSanitizer build or installation are.
#pragma once

#include <filesystem>
#include <utility>

namespace viewsan::tools {

// An accessor throws `std::runtime_error` when its file is missing.
class Installation {
 public:
  explicit Installation(std::filesystem::path prefix) : prefix_(std::move(prefix)) {}

  // The installation whose `bin/` holds the running program, symbolic links resolved.
  static Installation of_this_program();

  std::filesystem::path plugin(int llvm_version) const;
  // The plugin that fits any clang, because it loads the one for that clang's version.
  std::filesystem::path plugin_loader() const;
  std::filesystem::path runtime() const;
  std::filesystem::path line_tables_config() const;
  std::filesystem::path gcc_specs() const;
  std::filesystem::path include_directory() const;

 private:
  std::filesystem::path library_directory() const { return prefix_ / "lib" / "viewsan"; }

  std::filesystem::path prefix_;
};

}  // namespace viewsan::tools
