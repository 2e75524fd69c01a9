// The files that the command is given. Failures throw, and name the file.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

namespace viewsan::tools::report {

// A file is not what it should be. Its name and its contents may be anything, so the message is
// made printable.
class BadFile : public std::runtime_error {
 public:
  explicit BadFile(const std::string& message);
};

// Replaces each folder by the files below it, and names no file twice. "-" is standard input.
std::vector<std::string> list_files(const std::vector<std::string>& inputs);
std::string name_of_file(const std::string& path);

// In UTF-8, if it is text in any Unicode encoding, and otherwise as it is.
std::string read_text(const std::string& path);

// The file has either its old contents or all of the new.
void replace_file(const std::string& path, const std::string& text);

}  // namespace viewsan::tools::report
