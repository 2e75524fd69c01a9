file(GLOB tests CONFIGURE_DEPENDS test_*.py)
foreach(test IN LISTS tests)
  cmake_path(GET test STEM name)
  add_test(NAME "tools/${name}" COMMAND Python3::Interpreter -B "${test}")
  set_tests_properties("tools/${name}" PROPERTIES ENVIRONMENT_MODIFICATION
    "TEST_BUILD_DIR=set:${PROJECT_BINARY_DIR};TEST_LLVM_VERSIONS=set:$<JOIN:${VIEWSAN_LLVM_VERSIONS}, >")
endforeach()
