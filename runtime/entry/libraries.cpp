// Begins to follow the prebuilt libraries, before the constructors of any checked module run.
#include "libraries/binding/binding.hpp"
#include "process/startup.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

[[gnu::constructor]] void start_following_libraries() {
  configure();
  observe([](Thread&) { libraries::start(); });
}

}  // namespace
}  // namespace viewsan::rt
