// The drivers: clang or GCC, with ViewSanitizer's checks and runtime.
#include <cstdio>
#include <cstdlib>
#include <exception>

#include "tools/driver/compiler.hpp"

int main(int argc, char** argv) {
  using namespace viewsan::tools;
  try {
    VIEWSAN_DRIVER_RUN(Language::VIEWSAN_DRIVER_LANGUAGE, Arguments(argv + 1, argv + argc));
  } catch (const std::exception& error) {
    std::fprintf(stderr, VIEWSAN_DRIVER_NAME ": error: %s\n", error.what());
    return EXIT_FAILURE;
  }
}
