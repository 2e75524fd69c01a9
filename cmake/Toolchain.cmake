# Chooses the LLVM versions to build plugins for, and the clang that builds the project.
# Include it before project(), which fixes the compiler.

# Sets `result` to the newest supported LLVM that is installed, or else to the newest of all.
function(viewsan_find_llvm result)
  list(TRANSFORM VIEWSAN_SUPPORTED_LLVM PREPEND "llvm-config-" OUTPUT_VARIABLE names)
  find_program(program NAMES ${names} NO_CACHE)
  if(NOT program)
    list(GET names 0 program)
  endif()
  string(REGEX MATCH "[0-9]+$" version "${program}")
  set(${result} ${version} PARENT_SCOPE)
endfunction()

viewsan_find_llvm(installed_llvm)
set(VIEWSAN_LLVM_VERSIONS ${installed_llvm} CACHE STRING
    "The LLVM versions to build a plugin for; the drivers prefer the first")
if(NOT VIEWSAN_LLVM_VERSIONS)
  message(FATAL_ERROR "VIEWSAN_LLVM_VERSIONS is empty; choose from ${VIEWSAN_SUPPORTED_LLVM}")
endif()
foreach(version IN LISTS VIEWSAN_LLVM_VERSIONS)
  if(NOT version IN_LIST VIEWSAN_SUPPORTED_LLVM)
    message(FATAL_ERROR "LLVM ${version} is not supported; choose from ${VIEWSAN_SUPPORTED_LLVM}")
  endif()
endforeach()
list(GET VIEWSAN_LLVM_VERSIONS 0 VIEWSAN_DEFAULT_LLVM)

# Picks the newest supported clang, unless the user has named a compiler.
function(viewsan_prefer_clang language variable program)
  if(NOT DEFINED CMAKE_${language}_COMPILER AND NOT DEFINED ENV{${variable}})
    list(TRANSFORM VIEWSAN_SUPPORTED_LLVM PREPEND "${program}-" OUTPUT_VARIABLE names)
    find_program(compiler NAMES ${names} NO_CACHE)
    if(compiler)
      set(CMAKE_${language}_COMPILER "${compiler}" PARENT_SCOPE)
    endif()
  endif()
endfunction()

viewsan_prefer_clang(C CC clang)
viewsan_prefer_clang(CXX CXX clang++)

# The runtime's entry points use calling conventions that only clang has.
function(viewsan_require_clang)
  set(oldest ${VIEWSAN_OLDEST_BUILDING_CLANG})
  list(GET VIEWSAN_SUPPORTED_LLVM 0 newest)
  if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "Clang" OR CMAKE_CXX_COMPILER_VERSION VERSION_LESS oldest)
    message(FATAL_ERROR
            "ViewSanitizer is built with clang ${oldest} or newer, but ${CMAKE_CXX_COMPILER} is "
            "${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}. Install "
            "clang-${newest}, leave CXX unset and configure an empty build folder.")
  endif()
endfunction()
