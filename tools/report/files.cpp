#include "tools/report/files.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cstdio>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <memory>
#include <set>

#include "base/text_file.hpp"
#include "report/text.hpp"

namespace viewsan::tools::report {
namespace {

namespace fs = std::filesystem;

// Hidden files are a file manager's or Git's.
std::set<std::string> files_below(const std::string& folder) {
  std::set<std::string> files;
  for (auto entry = fs::recursive_directory_iterator(folder); entry != fs::end(entry); ++entry) {
    if (entry->path().filename().native().starts_with('.')) {
      entry.disable_recursion_pending();
    } else if (entry->is_regular_file()) {
      files.insert(entry->path());
    }
  }
  return files;
}

[[noreturn]] void fail_to_read(const std::string& path) {
  const bool is_pattern = errno == ENOENT && path.find('*') != std::string::npos;
  throw BadFile(fmt::format(
      "cannot read {}: {}{}", name_of_file(path), std::strerror(errno),
      is_pattern ? ". A run without findings writes no file, so name its folder instead" : ""));
}

std::string read_bytes(const std::string& path) {
  const std::unique_ptr<FILE, int (*)(FILE*)> file(
      path == "-" ? fdopen(dup(STDIN_FILENO), "rb") : std::fopen(path.c_str(), "rb"), std::fclose);
  if (file == nullptr) fail_to_read(path);
  std::string bytes;
  std::error_code no_size;
  if (const auto size = fs::file_size(path, no_size); !no_size) bytes.reserve(size);
  char buffer[16 * rt::kKiB];
  while (const rt::Size count = std::fread(buffer, 1, sizeof buffer, file.get())) {
    bytes.append(buffer, count);
  }
  if (std::ferror(file.get()) != 0) fail_to_read(path);
  return bytes;
}

}  // namespace

BadFile::BadFile(const std::string& message) : std::runtime_error(rt::printable(message)) {}

std::vector<std::string> list_files(const std::vector<std::string>& inputs) {
  std::vector<std::string> files;
  std::set<fs::path> listed;
  const auto add = [&](const std::string& file) {
    std::error_code has_no_path;
    const fs::path path = fs::canonical(file, has_no_path);
    if (listed.insert(has_no_path ? fs::path(file) : path).second) files.push_back(file);
  };
  for (const std::string& input : inputs) {
    std::error_code ignored;
    if (input != "-" && fs::is_directory(input, ignored)) {
      std::ranges::for_each(files_below(input), add);
    } else {
      add(input);
    }
  }
  return files;
}

std::string name_of_file(const std::string& path) { return path == "-" ? "standard input" : path; }

std::string read_text(const std::string& path) {
  std::string bytes = read_bytes(path);
  // UTF-16 and UTF-32 have a zero among their first bytes. Other files need no copy.
  if (std::string_view(bytes).substr(0, 4).find('\0') == std::string::npos) return bytes;
  return rt::decode_text(bytes).value_or(bytes);
}

void replace_file(const std::string& path, const std::string& text) {
  std::error_code error;
  fs::path target = fs::canonical(path, error);
  if (error) target = path;
  const std::string draft = fmt::format("{}.{}.tmp", target.native(), getpid());
  std::ofstream file(draft, std::ios::binary);
  file << text;
  file.close();
  if (file && std::rename(draft.c_str(), target.c_str()) == 0) return;
  const std::string cause = std::strerror(errno);
  fs::remove(draft, error);
  throw BadFile(fmt::format("cannot write {}: {}", path, cause));
}

}  // namespace viewsan::tools::report
