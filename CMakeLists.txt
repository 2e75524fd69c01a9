cmake_minimum_required(VERSION 3.25)

include(cmake/Versions.cmake)
if(NOT CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  include(cmake/Subproject.cmake)
  return()
endif()

include(cmake/Toolchain.cmake)
project(ViewSanitizer VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "Finds data races and resource leaks in C and C++ programs")
viewsan_require_clang()

option(VIEWSAN_BUILD_TESTS "Build ViewSanitizer's tests" ON)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "The kind of build" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(cmake/Layout.cmake)
include(cmake/Precompile.cmake)
include(cmake/Warnings.cmake)

add_subdirectory(passes)
add_subdirectory(runtime)
add_subdirectory(tools)
include(cmake/Install.cmake)

if(VIEWSAN_BUILD_TESTS)
  enable_testing()
  add_subdirectory(test)
endif()
