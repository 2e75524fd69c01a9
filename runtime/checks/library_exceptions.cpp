#include "checks/library_exceptions.hpp"

#include "report/suppressions.hpp"

namespace viewsan::rt {
namespace {

struct Exception {
  std::string_view file;
  std::string_view function;
  std::string_view global = "*";
};

// Both accesses must lie within such a function, with none of the user's code in between.
// The reference counts that the library hides are in intercept/hidden_references.cpp.
constexpr Exception kExceptions[] = {
    // `ctype<char>` fills these caches without a lock, and every thread writes the same values.
    {"bits/locale_facets.h$", "narrow"},
    {"bits/locale_facets.h$", "widen"},
    // libstdc++ 12 unlocks `atomic<shared_ptr>` with a relaxed store after it has read the pointer.
    {"bits/shared_ptr_atomic.h$", "*"},
    // The standard streams may be written to at once, yet each output resets their width and fill.
    {"/include/c++/*ostream", "*", "^std::*c*"},
};

bool lies_within(const Step& step, const Exception& exception) {
  return std::ranges::any_of(library_frames(step.stack), [&](const Frame& frame) {
    return matches_pattern(exception.file, frame.file) &&
           matches_pattern(exception.function, frame.function);
  });
}

}  // namespace

bool is_library_exception(const Finding& race) {
  const Step& later = race.steps[0];
  const Step& earlier = race.steps[1];
  return std::ranges::any_of(kExceptions, [&](const Exception& exception) {
    const bool earlier_may =
        earlier.callers_dropped && library_frames(earlier.stack).size() == earlier.stack.size();
    return (exception.global == "*" || matches_pattern(exception.global, race.global)) &&
           lies_within(later, exception) && (lies_within(earlier, exception) || earlier_may);
  });
}

}  // namespace viewsan::rt
