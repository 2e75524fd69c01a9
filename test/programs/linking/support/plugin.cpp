#include <cxxabi.h>

#include <sstream>
#include <stdexcept>

extern "C" int digits_of(int number) {
  std::ostringstream text;
  text << number;
  return static_cast<int>(text.str().size());
}

// Each copy of the library has a list of the exceptions that are being handled.
extern "C" bool ends_its_own_catch() {
  try {
    throw std::runtime_error("caught");
  } catch (const std::exception&) {
    if (abi::__cxa_current_exception_type() == nullptr) return false;
  }
  return abi::__cxa_current_exception_type() == nullptr;
}
