# The compiler lays out the paths that run all the time by `paths.proftext`, which `scripts/train`
# writes. A function that has changed since is compiled as if there were no profile.
option(VIEWSAN_TRAINING "Build a runtime that counts its paths, for scripts/train" OFF)
mark_as_advanced(VIEWSAN_TRAINING)

function(viewsan_apply_profile runtime)
  file(GLOB sources CONFIGURE_DEPENDS races/*.cpp)
  list(APPEND sources model/view.cpp threads/call_stack.cpp threads/stack_depot.cpp
    threads/thread.cpp resources/heap.cpp checks/allocation.cpp checks/locks.cpp
    intercept/mutexes.cpp intercept/strings.cpp intercept/table.cpp
    entry/accesses.cpp entry/atomics.cpp entry/streaks.cpp)
  foreach(source IN LISTS sources)
    file(REAL_PATH "${source}" path)
    if(NOT EXISTS "${path}")
      message(FATAL_ERROR "runtime/Profile.cmake lists ${source}, which does not exist")
    endif()
  endforeach()
  # Counts of values would call into the wrapped C library, and names must not depend on a folder.
  set(options -mllvm=-disable-vp -mllvm=-static-func-full-module-prefix=false)

  if(VIEWSAN_TRAINING)
    list(APPEND options -fprofile-generate -fprofile-update=atomic)
    set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS "${options}")
    target_link_options(${runtime} PRIVATE -fprofile-generate)
    return()
  endif()

  # A profile fits the code only as one version of clang optimises it at one level.
  list(GET VIEWSAN_SUPPORTED_LLVM 0 version)
  if(NOT CMAKE_CXX_COMPILER_VERSION MATCHES "^${version}\\."
     OR NOT CMAKE_BUILD_TYPE STREQUAL "RelWithDebInfo")
    message(STATUS "The runtime's profile needs clang ${version} and RelWithDebInfo: not used")
    return()
  endif()
  execute_process(COMMAND "${CMAKE_CXX_COMPILER}" -print-prog-name=llvm-profdata
    OUTPUT_VARIABLE converter OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  set(text "${CMAKE_CURRENT_SOURCE_DIR}/paths.proftext")
  set(profile "${CMAKE_CURRENT_BINARY_DIR}/paths.profdata")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${text}")
  execute_process(COMMAND "${converter}" merge "${text}" -o "${profile}.new" COMMAND_ERROR_IS_FATAL ANY)
  file(COPY_FILE "${profile}.new" "${profile}" ONLY_IF_DIFFERENT)

  # What is rare in training may be common elsewhere, so nothing is optimised for size.
  list(APPEND options "-fprofile-use=${profile}" -mllvm=-pgso=false -Wno-error=backend-plugin)
  set_source_files_properties(${sources} PROPERTIES
    COMPILE_OPTIONS "${options}" OBJECT_DEPENDS "${profile}")
endfunction()
