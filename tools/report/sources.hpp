// The source tree on this machine, and how the paths of other checkouts map into it.
#pragma once

#include <unordered_map>

#include "report/finding.hpp"

namespace viewsan::tools::report {

using rt::Size;

// The folder given, or the top of the Git checkout that the working folder is in, or that folder.
std::string find_source_root(const std::optional<std::string>& given);

class Sources {
 public:
  // `root` is canonical.
  explicit Sources(std::string root) : root_(std::move(root)) {}

  const std::string& root() const { return root_; }

  // Makes the finding's paths this checkout's, and quotes the lines that its run could not.
  void adopt(rt::Finding& finding);

  bool is_inside(std::string_view path) const { return shown(path).size() != path.size(); }
  // From the root, if it is inside.
  std::string_view shown(std::string_view path) const;

  // The lines of the frame's file. Empty when it cannot be read, is not the project's, or no longer
  // has the frame's code on the frame's line.
  std::span<const std::string_view> lines_at(const rt::Frame& frame);

 private:
  struct File {
    std::string text;
    std::vector<std::string_view> lines;
    bool is_projects = false;
  };

  void adopt(rt::Stack& stack);
  void shorten_places(std::string& sentence, const rt::Finding& finding);
  const std::string& located(const std::string& path);
  bool is_unrelated(const std::string& path, const std::string& ours);
  std::string locate(const std::string& path);
  const File& load(const std::string& path);

  std::string root_;
  std::unordered_map<std::string, std::string> located_;
  std::unordered_map<std::string, File> files_;
};

}  // namespace viewsan::tools::report
