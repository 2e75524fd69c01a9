# What a project gets from find_package(ViewSan) and from FetchContent. docs/cmake.md is the manual.
cmake_policy(PUSH)
cmake_policy(VERSION 3.25)

# Names the installation that the functions use, and the target that builds it, if any.
function(_viewsan_use prefix include_dir llvm_versions builder)
  set_property(GLOBAL PROPERTY VIEWSAN_PREFIX "${prefix}")
  set_property(GLOBAL PROPERTY VIEWSAN_PLUGINS "${llvm_versions}")
  set_property(GLOBAL PROPERTY VIEWSAN_BUILDER "${builder}")
  if(NOT TARGET ViewSan::headers)
    add_library(ViewSan::headers INTERFACE IMPORTED GLOBAL)
    target_include_directories(ViewSan::headers INTERFACE "${include_dir}")
  endif()
endfunction()

# Sets `result` to the LLVM version of a language's compiler, or to nothing unless it is clang.
function(_viewsan_llvm_of language result)
  set(major "")
  if(CMAKE_${language}_COMPILER_ID STREQUAL "Clang")
    string(REGEX MATCH "^[0-9]+" major "${CMAKE_${language}_COMPILER_VERSION}")
  endif()
  set(${result} "${major}" PARENT_SCOPE)
endfunction()

# A project that sets only CXX still has a C compiler, which must not count against it.
function(_viewsan_languages_of target result)
  get_property(enabled GLOBAL PROPERTY ENABLED_LANGUAGES)
  list(FILTER enabled INCLUDE REGEX "^(C|CXX)$")
  get_property(extensions TARGET ${target} PROPERTY SOURCES)
  list(TRANSFORM extensions REPLACE "^.*\\." "")
  set(used "")
  foreach(language IN LISTS enabled)
    foreach(extension IN LISTS CMAKE_${language}_SOURCE_FILE_EXTENSIONS)
      if(extension IN_LIST extensions)
        list(APPEND used ${language})
      endif()
    endforeach()
  endforeach()
  if(NOT used AND "CXX" IN_LIST enabled)
    set(used CXX)
  elseif(NOT used)
    set(used C)
  endif()
  set(${result} "${used}" PARENT_SCOPE)
endfunction()

function(_viewsan_require_plugins target)
  get_property(plugins GLOBAL PROPERTY VIEWSAN_PLUGINS)
  list(JOIN plugins ", " choices)
  _viewsan_languages_of(${target} languages)
  foreach(language IN LISTS languages)
    _viewsan_llvm_of(${language} major)
    if(NOT major OR NOT major IN_LIST plugins)
      message(FATAL_ERROR
        "viewsan_instrument(${target}): the ${language} compiler is "
        "${CMAKE_${language}_COMPILER_ID} ${CMAKE_${language}_COMPILER_VERSION} "
        "(${CMAKE_${language}_COMPILER}), but ViewSanitizer is a plugin for clang ${choices}. "
        "Configure an empty build folder with CC=clang-N CXX=clang++-N.")
    endif()
  endforeach()
endfunction()

function(_viewsan_instrument_one target)
  if(NOT TARGET ${target})
    message(FATAL_ERROR "viewsan_instrument: there is no target '${target}'")
  endif()
  get_property(aliased TARGET ${target} PROPERTY ALIASED_TARGET)
  if(aliased)
    set(target ${aliased})
  endif()
  get_property(imported TARGET ${target} PROPERTY IMPORTED)
  get_property(type TARGET ${target} PROPERTY TYPE)
  if(imported OR type MATCHES "^(INTERFACE_LIBRARY|UTILITY)$")
    message(FATAL_ERROR "viewsan_instrument(${target}): this project compiles nothing for that "
                        "target. Instrument the targets that use it.")
  endif()
  _viewsan_require_plugins(${target})

  get_property(prefix GLOBAL PROPERTY VIEWSAN_PREFIX)
  set(lib "${prefix}/lib/viewsan")
  foreach(language IN ITEMS C CXX)
    # The plugin itself rather than its loader, so that a compiler cache hashes the right file.
    _viewsan_llvm_of(${language} major)
    set(plugin "${lib}/plugin-${major}.so")
    foreach(flag IN ITEMS "-fpass-plugin=${plugin}" "-fplugin=${plugin}" -D__VIEWSAN__=1
                          "-isystem${lib}/include" "SHELL:--config \"${lib}/line-tables.cfg\"")
      string(REPLACE "," "$<COMMA>" flag "${flag}")
      target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:${language}>:${flag}>")
    endforeach()
  endforeach()

  # Link options stand before all libraries, where the runtime has to be. They are public because an
  # executable needs the runtime as soon as one of its libraries does.
  set(words --push-state --no-as-needed -Bdynamic "\"${lib}/libviewsan.so\"" --pop-state
            -rpath "\"${lib}\"" --wrap=__sanitizer_set_death_callback
            --wrap=__sanitizer_set_report_fd --wrap=__sanitizer_install_malloc_and_free_hooks)
  list(JOIN words " -Xlinker " words)
  target_link_options(${target} PUBLIC "SHELL:-Xlinker ${words}")

  get_property(builder GLOBAL PROPERTY VIEWSAN_BUILDER)
  if(builder)
    add_dependencies(${target} ${builder})
  endif()
endfunction()

function(viewsan_instrument target)
  foreach(each IN LISTS ARGV)
    _viewsan_instrument_one(${each})
  endforeach()
endfunction()

function(viewsan_add_exploration)
  cmake_parse_arguments(PARSE_ARGV 0 arg "" "NAME" "COMMAND;OPTIONS")
  if(NOT DEFINED arg_NAME OR NOT DEFINED arg_COMMAND OR DEFINED arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "usage: viewsan_add_exploration(NAME name COMMAND program [argument...] "
                        "[OPTIONS option...])")
  endif()
  list(GET arg_COMMAND 0 program)
  if(TARGET "${program}")
    string(LENGTH "${program}" length)
    string(SUBSTRING "${arg_COMMAND}" ${length} -1 arguments)
    set(arg_COMMAND "$<TARGET_FILE:${program}>${arguments}")
  endif()
  get_property(prefix GLOBAL PROPERTY VIEWSAN_PREFIX)
  if(NOT prefix)
    message(FATAL_ERROR "viewsan_add_exploration(${arg_NAME}): ViewSanitizer has no plugin for "
                        "this project's compiler")
  endif()
  add_test(NAME "${arg_NAME}"
    COMMAND "${prefix}/bin/viewsan" explore ${arg_OPTIONS} -- ${arg_COMMAND})
  set_tests_properties("${arg_NAME}" PROPERTIES LABELS viewsan-explore)
endfunction()

cmake_policy(POP)
