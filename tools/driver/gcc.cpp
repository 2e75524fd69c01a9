// GCC instruments for ThreadSanitizer, and the runtime takes the place of libtsan.
#include <cstdlib>
#include <stdexcept>

#include "tools/driver/compiler.hpp"
#include "tools/driver/request.hpp"
#include "tools/driver/response_files.hpp"
#include "tools/toolchain/programs.hpp"

namespace viewsan::tools {
namespace {

namespace fs = std::filesystem;

// VIEWSAN_GCC names the compiler for C, and that for C++ lies beside it.
std::string choose_gcc(Language language) {
  const char* chosen = std::getenv("VIEWSAN_GCC");
  fs::path program = chosen == nullptr || *chosen == '\0' ? "gcc" : chosen;
  std::string name = program.filename();
  const std::size_t at = name.rfind("gcc");
  if (at == std::string::npos) {
    throw std::runtime_error("'" + program.string() + "', which VIEWSAN_GCC names, is not gcc");
  }
  if (language == Language::cxx) program.replace_filename(name.replace(at, 3, "g++"));
  const std::optional<fs::path> file = find_program(program);
  if (file && fs::equivalent(*file, "/proc/self/exe")) {
    throw std::runtime_error(file->string() + " is this driver; set VIEWSAN_GCC to the true gcc");
  }
  return program;
}

// GCC's own OpenMP library tells nobody how it orders threads. LLVM's does, and has its functions.
fs::path llvm_openmp(const std::string& gcc) {
  for (const std::string name : {"libomp.so.5", "libomp.so"}) {
    const std::string line = output_of(gcc, {"-print-file-name=" + name});
    if (line.starts_with('/')) return fs::weakly_canonical(line.substr(0, line.find('\n')));
  }
  throw std::runtime_error("OpenMP is checked on LLVM's libomp, which " + gcc +
                           " does not find. Install libomp-dev, or add its folder to LIBRARY_PATH");
}

Arguments leading_flags(const Request& request, const std::string& gcc) {
  const Installation installation = Installation::of_this_program();
  // Fortified copies would be expanded in place.
  Arguments flags = {"-specs=" + installation.gcc_specs().string(),
                     "-D__VIEWSAN__=1",
                     "-isystem",
                     installation.include_directory(),
                     "-U_FORTIFY_SOURCE",
                     "-g1"};
  if (!request.links) return flags;
  append(flags, link_flags(installation));
  if (request.uses_gnu_openmp) append(flags, library_flags(llvm_openmp(gcc)));
  return flags;
}

}  // namespace

void run_gcc(Language language, const Arguments& user_arguments) {
  const std::string gcc = choose_gcc(language);
  const Request request = read_request(expand_response_files(user_arguments));
  Arguments arguments = user_arguments;
  if (request.builds) {
    refuse_conflicts(request);
    arguments = leading_flags(request, gcc);
    append(arguments, user_arguments);
    // Under LTO the checks would be added at link time, and only by a link that asks for libtsan.
    append(arguments, {"-fno-sanitize=thread,address,leak", "-fno-lto"});
  }
  execute(gcc, arguments, "install it or set VIEWSAN_GCC");
}

}  // namespace viewsan::tools
