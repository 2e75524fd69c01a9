// viewsan-cc and viewsan-c++: clang, with ViewSanitizer's plugin and runtime.
#include <cstdio>
#include <cstdlib>
#include <exception>

#include "tools/driver/clang.hpp"
#include "tools/driver/command.hpp"

int main(int argc, char** argv) {
  using namespace viewsan::tools;
  try {
    const Clang clang = choose_clang(Language::VIEWSAN_DRIVER_LANGUAGE);
    const Arguments user_arguments(argv + 1, argv + argc);
    execute(clang, clang_arguments(user_arguments, clang, Installation::of_this_program()));
  } catch (const std::exception& error) {
    std::fprintf(stderr, VIEWSAN_DRIVER_NAME ": error: %s\n", error.what());
    return EXIT_FAILURE;
  }
}
