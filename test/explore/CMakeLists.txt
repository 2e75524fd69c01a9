set(environment
  "TEST_BUILD_DIR=set:${PROJECT_BINARY_DIR}"
  "TEST_LLVM_VERSIONS=set:${VIEWSAN_DEFAULT_LLVM}"
  "LD_LIBRARY_PATH=path_list_prepend:${VIEWSAN_ASSERTING_DIR}"
  "PYTHONPATH=path_list_prepend:${PROJECT_SOURCE_DIR}/test/tools")

file(GLOB tests CONFIGURE_DEPENDS test_*.py)
foreach(test IN LISTS tests)
  cmake_path(GET test STEM name)
  add_test(NAME "explore/${name}" COMMAND Python3::Interpreter -B "${test}")
  set_tests_properties("explore/${name}" PROPERTIES ENVIRONMENT_MODIFICATION "${environment}")
endforeach()

add_test(NAME full/explore/test_memory_model
  COMMAND Python3::Interpreter -B "${CMAKE_CURRENT_SOURCE_DIR}/test_memory_model.py")
set_tests_properties(full/explore/test_memory_model PROPERTIES
  LABELS full ENVIRONMENT_MODIFICATION "${environment};TEST_PROGRAM_COUNT=set:3000")

# The tests build it with the drivers. This target is for clang-tidy.
add_library(viewsan-litmus-interpreter OBJECT EXCLUDE_FROM_ALL interpreter.cpp)
target_include_directories(viewsan-litmus-interpreter PRIVATE "${PROJECT_SOURCE_DIR}/include")
