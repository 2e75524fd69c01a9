list(JOIN VIEWSAN_LLVM_VERSIONS " " versions)
set(variables "TEST_BUILD_DIR=set:${PROJECT_BINARY_DIR}" "TEST_LLVM_VERSIONS=set:${versions}"
              "PYTHONPATH=path_list_prepend:${CMAKE_CURRENT_SOURCE_DIR}/..")
file(GLOB tests CONFIGURE_DEPENDS test_*.py)
foreach(test IN LISTS tests)
  cmake_path(GET test STEM name)
  add_test(NAME "full/tools/${name}" COMMAND Python3::Interpreter -B "${test}")
  set_tests_properties("full/tools/${name}" PROPERTIES
    ENVIRONMENT_MODIFICATION "${variables}" LABELS full TIMEOUT 3600)
endforeach()
