# Debian's modules belong to Debian's Python, which need not be the first on the path.
function(viewsan_has_test_modules result python)
  execute_process(COMMAND "${python}" -c "import jsonschema, selenium"
    RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
  if(NOT status EQUAL 0)
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()
find_program(VIEWSAN_TEST_PYTHON python3 VALIDATOR viewsan_has_test_modules)
set(python Python3::Interpreter)
if(VIEWSAN_TEST_PYTHON)
  set(python "${VIEWSAN_TEST_PYTHON}")
endif()

file(GLOB tests CONFIGURE_DEPENDS test_*.py)
foreach(test IN LISTS tests)
  cmake_path(GET test STEM name)
  add_test(NAME "tools/${name}" COMMAND "${python}" -B "${test}")
  set_tests_properties("tools/${name}" PROPERTIES ENVIRONMENT_MODIFICATION
    "TEST_BUILD_DIR=set:${PROJECT_BINARY_DIR};TEST_LLVM_VERSIONS=set:$<JOIN:${VIEWSAN_LLVM_VERSIONS}, >")
endforeach()
set_property(TEST tools/test_layers APPEND PROPERTY ENVIRONMENT_MODIFICATION
  "TEST_RUNTIME_LAYERS=set:$<JOIN:${VIEWSAN_RUNTIME_LAYERS}, >")
