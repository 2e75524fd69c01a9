#include "tools/driver/response_files.hpp"

#include <algorithm>
#include <cctype>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <utility>

namespace viewsan::tools {
namespace {

namespace fs = std::filesystem;

// GNU rules: a backslash escapes any character, and either kind of quote protects white space.
Arguments read_words(const fs::path& path) {
  std::ifstream file(path);
  Arguments words;
  std::string word;
  char open_quote = 0;
  for (char c = 0; file.get(c);) {
    const bool is_escaped = c == '\\' && file.get(c);
    const bool is_quote = open_quote == 0 ? c == '"' || c == '\'' : c == open_quote;
    if (is_quote && !is_escaped) {
      open_quote = open_quote == 0 ? c : '\0';
    } else if (is_escaped || open_quote != 0 || std::isspace(static_cast<unsigned char>(c)) == 0) {
      word += c;
    } else if (!word.empty()) {
      words.push_back(std::exchange(word, {}));
    }
  }
  if (!word.empty()) words.push_back(word);
  return words;
}

// Reading a pipe would take its contents away from clang.
bool names_regular_file(const std::string& argument) {
  std::error_code ignored;
  return argument.starts_with('@') && fs::is_regular_file(argument.substr(1), ignored);
}

void expand(const Arguments& arguments, std::vector<fs::path>& open_files, Arguments& expanded) {
  for (const std::string& argument : arguments) {
    if (!names_regular_file(argument)) {
      expanded.push_back(argument);
      continue;
    }
    const fs::path path = fs::canonical(argument.substr(1));
    if (std::ranges::find(open_files, path) != open_files.end()) {
      throw std::runtime_error("the response file " + path.string() + " includes itself");
    }
    open_files.push_back(path);
    expand(read_words(path), open_files, expanded);
    open_files.pop_back();
  }
}

}  // namespace

Arguments expand_response_files(const Arguments& arguments) {
  std::vector<fs::path> open_files;
  Arguments expanded;
  expand(arguments, open_files, expanded);
  return expanded;
}

}  // namespace viewsan::tools
