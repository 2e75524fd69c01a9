# Each program is two tests: its quick cases, and under the label `full` all its other runs.

function(viewsan_add_program_test name source)
  add_test(NAME "${name}"
    COMMAND Python3::Interpreter -B "${CMAKE_CURRENT_SOURCE_DIR}/verdicts.py"
            --bin "${VIEWSAN_BIN_DIR}" "${source}" ${ARGN})
  set_tests_properties("${name}" PROPERTIES SKIP_RETURN_CODE 77
    ENVIRONMENT_MODIFICATION "LD_LIBRARY_PATH=path_list_prepend:${VIEWSAN_ASSERTING_DIR}")
endfunction()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}"
  *.c *.cpp "${PROJECT_SOURCE_DIR}/examples/*.c" "${PROJECT_SOURCE_DIR}/examples/*.cpp")
list(FILTER sources EXCLUDE REGEX "/support/")

foreach(source IN LISTS sources)
  string(REGEX REPLACE "^test/" "" name "${source}")
  viewsan_add_program_test("${name}" "${PROJECT_SOURCE_DIR}/${source}")
  viewsan_add_program_test("full/${name}" "${PROJECT_SOURCE_DIR}/${source}"
    --suite rest --llvm ${VIEWSAN_LLVM_VERSIONS})
  set_tests_properties("full/${name}" PROPERTIES LABELS full)
endforeach()

set(differential Python3::Interpreter -B "${CMAKE_CURRENT_SOURCE_DIR}/bounds/against_asan.py"
  --bin "${VIEWSAN_BIN_DIR}")
add_test(NAME programs/bounds/differential COMMAND ${differential} --seeds 1 3)
add_test(NAME full/programs/bounds/differential COMMAND ${differential} --seeds 4 24)
set_tests_properties(full/programs/bounds/differential PROPERTIES LABELS full)
