#include "tools/toolchain/flags.hpp"

#include <algorithm>

namespace viewsan::tools {
namespace {

bool has_comma(const std::string& word) { return word.find(',') != std::string::npos; }

// A bare path would be taken for a source file after `-x c`. One `-Wl,` flag survives the build
// systems that drop repeated flags, but it cannot carry a comma.
Arguments for_linker(const Arguments& words) {
  if (std::ranges::any_of(words, has_comma)) {
    Arguments flags;
    for (const std::string& word : words) append(flags, {"-Xlinker", word});
    return flags;
  }
  std::string flag = "-Wl";
  for (const std::string& word : words) flag += "," + word;
  return {flag};
}

Arguments linker_words(const std::filesystem::path& library) {
  return {"--push-state", "--no-as-needed", "-Bdynamic",          library,
          "--pop-state",  "-rpath",         library.parent_path()};
}

}  // namespace

Arguments compile_flags(const Installation& installation, const std::filesystem::path& plugin) {
  return {"-fpass-plugin=" + plugin.string(), "-fplugin=" + plugin.string(), "-D__VIEWSAN__=1",
          "-isystem", installation.include_directory()};
}

Arguments link_flags(const Installation& installation) {
  Arguments words = linker_words(installation.runtime());
  // runtime/entry/sanitizer_interface.cpp says why these are wrapped.
  append(words, {"--wrap=__sanitizer_set_death_callback", "--wrap=__sanitizer_set_report_fd",
                 "--wrap=__sanitizer_install_malloc_and_free_hooks"});
  return for_linker(words);
}

Arguments library_flags(const std::filesystem::path& library) {
  return for_linker(linker_words(library));
}

Arguments allowing_unused(const Arguments& flags) {
  Arguments wrapped = {"--start-no-unused-arguments"};
  append(wrapped, flags);
  wrapped.emplace_back("--end-no-unused-arguments");
  return wrapped;
}

}  // namespace viewsan::tools
