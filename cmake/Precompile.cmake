# Most of the time of the build, and of clang-tidy, would go to parsing the same library headers.
set(VIEWSAN_STANDARD_HEADERS <algorithm> <array> <atomic> <functional> <map> <memory> <mutex>
  <optional> <span> <string> <unordered_map> <vector>)

# Precompiles the standard headers above, and any others given, for a target of many units.
function(viewsan_precompile target)
  target_precompile_headers(${target} PRIVATE ${VIEWSAN_STANDARD_HEADERS} ${ARGN})
endfunction()
