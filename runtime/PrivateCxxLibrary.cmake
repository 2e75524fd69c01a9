# The runtime carries its own hidden copy of libstdc++. It also exports wrappers for a few of that
# library's functions, so in the copy, and in the runtime's own calls, those go by other names.
function(viewsan_link_private_cxx_library target)
  set(tables allocators.cpp containers.cpp hidden_references.def new.def)
  list(TRANSFORM tables PREPEND "${CMAKE_CURRENT_SOURCE_DIR}/intercept/")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${tables})
  set(wrapped __cxa_end_catch)
  foreach(table IN LISTS tables)
    file(READ "${table}" text)
    string(REGEX MATCHALL "_Z[A-Za-z0-9_]+" names "${text}")
    list(APPEND wrapped ${names})
  endforeach()
  list(REMOVE_DUPLICATES wrapped)

  # The wrappers with mangled names are the only such symbols that the runtime exports.
  list(JOIN wrapped ";\n    " VIEWSAN_WRAPPED_CXX_FUNCTIONS)
  configure_file(exports.map.in exports.map @ONLY)

  list(APPEND wrapped __cxa_guard_acquire __cxa_guard_release __cxa_guard_abort
    _ZSt15get_new_handlerv _ZSt17__throw_bad_allocv)
  list(TRANSFORM wrapped REPLACE "(.+)" "--redefine-sym=\\1=__wrap_\\1" OUTPUT_VARIABLE renames)
  list(TRANSFORM wrapped PREPEND "LINKER:--wrap=" OUTPUT_VARIABLE redirections)

  execute_process(COMMAND "${CMAKE_CXX_COMPILER}" -print-file-name=libstdc++.a
    OUTPUT_VARIABLE original OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  set(copy "${CMAKE_CURRENT_BINARY_DIR}/lib${target}-stdc++.a")
  add_custom_command(OUTPUT "${copy}" DEPENDS "${original}" ${tables} VERBATIM
    COMMAND "${CMAKE_OBJCOPY}" ${renames} "${original}" "${copy}")

  set(exports "${CMAKE_CURRENT_BINARY_DIR}/exports.map")
  target_sources(${target} PRIVATE "${copy}")
  target_link_libraries(${target} PRIVATE "${copy}")
  target_link_options(${target} PRIVATE -nostdlib++ ${redirections} "LINKER:--version-script=${exports}")
  set_property(TARGET ${target} APPEND PROPERTY LINK_DEPENDS "${exports}")
endfunction()
