#include "tools/toolchain/programs.hpp"

#include <boost/process/args.hpp>
#include <boost/process/child.hpp>
#include <boost/process/exe.hpp>
#include <boost/process/io.hpp>
#include <boost/process/search_path.hpp>
#include <iterator>

namespace viewsan::tools {

namespace process = boost::process;

std::optional<std::filesystem::path> find_program(const std::string& word) {
  const bool is_path = word.find('/') != std::string::npos;
  const auto file = is_path ? process::search_path(word, {""}) : process::search_path(word);
  if (file.empty()) return std::nullopt;
  return file.native();
}

std::string output_of(const std::string& program, const Arguments& arguments) {
  process::ipstream output;
  process::child child(process::exe = find_program(program).value_or(program).native(),
                       process::args = arguments, (process::std_in < process::null),
                       (process::std_out > output));
  std::string text(std::istreambuf_iterator<char>(output), {});
  std::error_code ignored;
  child.wait(ignored);
  return text;
}

}  // namespace viewsan::tools
