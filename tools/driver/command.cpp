#include "tools/driver/command.hpp"

#include <algorithm>

#include "tools/driver/request.hpp"
#include "tools/driver/response_files.hpp"

namespace viewsan::tools {
namespace {

// These come first so that the user's -g overrides ours, and so that the runtime stands ahead of
// the user's libraries.
Arguments leading_flags(const Request& request, const Clang& clang,
                        const Installation& installation) {
  Arguments flags = compile_flags(installation, installation.plugin(clang.version));
  append(flags, {"-gline-tables-only", "-fno-discard-value-names", "-Xclang",
                 "-fsanitize-address-use-after-scope"});
  // A plain -mllvm would also reach the assembler and the linker, which do not load the plugin.
  for (const std::string& file : request.ignorelists) {
    append(flags, {"-Xclang", "-mllvm", "-Xclang", "-viewsan-ignorelist=" + file});
  }
  if (request.links) append(flags, link_flags(installation));
  return allowing_unused(flags);
}

// Projects give their sanitizer options to every step, and the assembler has no use for them.
Arguments excusing_sanitizer_options(const Arguments& options) {
  Arguments result;
  bool is_value = false;
  for (const std::string& option : options) {
    const bool is_excused =
        !is_value && (option.starts_with("-fsanitize") || option.starts_with("-fno-sanitize"));
    append(result, is_excused ? allowing_unused({option}) : Arguments{option});
    is_value = option.starts_with("-X");
  }
  return result;
}

// Clang's driver forgets the sanitizers that we stand in for, and so links none of their runtimes,
// but the front end still sees them. Unlike -fno-sanitize-link-runtime, this leaves UBSan's runtime
// in place.
Arguments trailing_flags(const Request& request) {
  Arguments flags;
  for (const std::string sanitizer : {"thread", "address", "leak"}) {
    if (!request.sanitizers.contains(sanitizer)) continue;
    append(flags, {"-fno-sanitize=" + sanitizer, "-Xclang", "-fsanitize=" + sanitizer});
  }
  // The plugin keeps AddressSanitizer's pass out of functions, but cannot keep it from globals.
  if (request.sanitizers.contains("address")) {
    append(flags, {"-Xclang", "-mllvm", "-Xclang", "-asan-globals=0"});
  }
  return flags.empty() ? flags : allowing_unused(flags);
}

// `-cc1` and `-cc1as` start one of clang's inner tools, and only as the first argument.
bool starts_inner_tool(const Arguments& arguments) {
  return !arguments.empty() && arguments.front().starts_with("-cc1");
}

}  // namespace

Arguments clang_arguments(const Arguments& user_arguments, const Clang& clang,
                          const Installation& installation) {
  if (starts_inner_tool(user_arguments)) return user_arguments;
  Arguments arguments = clang.mode_flags;
  const Request request = read_request(expand_response_files(user_arguments));
  if (!request.builds) {
    append(arguments, user_arguments);
    return arguments;
  }
  refuse_conflicts(request);
  const auto end_of_options = std::ranges::find(user_arguments, "--");
  append(arguments, leading_flags(request, clang, installation));
  append(arguments, excusing_sanitizer_options(Arguments(user_arguments.begin(), end_of_options)));
  append(arguments, trailing_flags(request));
  append(arguments, Arguments(end_of_options, user_arguments.end()));
  return arguments;
}

}  // namespace viewsan::tools
