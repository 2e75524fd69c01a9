# Inside another project, as under FetchContent, ViewSanitizer gets a build of its own. The runtime
# needs a newer clang than that project may have, and none of its flags or sanitizers.
include(ExternalProject)
include(cmake/package/ViewSanFunctions.cmake)

set(versions "")
foreach(language IN ITEMS CXX C)
  _viewsan_llvm_of(${language} major)
  if(major IN_LIST VIEWSAN_SUPPORTED_LLVM AND NOT major IN_LIST versions)
    list(APPEND versions ${major})
  endif()
endforeach()
if(NOT versions)
  # The headers still serve, and viewsan_instrument says which compilers would do.
  _viewsan_use("" "${CMAKE_CURRENT_SOURCE_DIR}/include" "${VIEWSAN_SUPPORTED_LLVM}" "")
  return()
endif()

set(prefix "${CMAKE_CURRENT_BINARY_DIR}/build")
set(settings "")
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang"
   AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL VIEWSAN_OLDEST_BUILDING_CLANG)
  set(settings "-DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER}")
endif()
list(JOIN versions "|" joined_versions)
list(JOIN CMAKE_PREFIX_PATH "|" joined_prefixes)
list(JOIN CMAKE_CXX_COMPILER_LAUNCHER "|" joined_launcher)
# The generator of the outer project may be one with several configurations.
string(REPLACE " Multi-Config" "" generator "${CMAKE_GENERATOR}")

ExternalProject_Add(viewsan-build
  SOURCE_DIR "${CMAKE_CURRENT_SOURCE_DIR}"
  BINARY_DIR "${prefix}"
  LIST_SEPARATOR "|"
  CONFIGURE_COMMAND
    "${CMAKE_COMMAND}" -E env --unset=CC --unset=CXX --unset=CFLAGS --unset=CXXFLAGS --unset=LDFLAGS
    "${CMAKE_COMMAND}" -S <SOURCE_DIR> -B <BINARY_DIR> -G "${generator}" ${settings}
    "-DCMAKE_MAKE_PROGRAM=${CMAKE_MAKE_PROGRAM}" "-DCMAKE_PREFIX_PATH=${joined_prefixes}"
    "-DCMAKE_CXX_COMPILER_LAUNCHER=${joined_launcher}" -DCMAKE_BUILD_TYPE=RelWithDebInfo
    "-DVIEWSAN_LLVM_VERSIONS=${joined_versions}" -DVIEWSAN_BUILD_TESTS=OFF
  BUILD_COMMAND "${CMAKE_COMMAND}" --build <BINARY_DIR>
  INSTALL_COMMAND ""
  BUILD_ALWAYS ON
  USES_TERMINAL_BUILD ON
  EXCLUDE_FROM_ALL ON)

_viewsan_use("${prefix}" "${CMAKE_CURRENT_SOURCE_DIR}/include" "${versions}" viewsan-build)
