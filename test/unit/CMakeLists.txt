file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(viewsan-unit-tests ${sources})
target_include_directories(viewsan-unit-tests PRIVATE .)
target_link_libraries(viewsan-unit-tests PRIVATE
  viewsan-checker-asserting viewsan-core GTest::gtest_main)
# The layer that serves the stubs is not linked, and nothing here calls one.
target_link_options(viewsan-unit-tests PRIVATE LINKER:--defsym=viewsan_on_stub=viewsan_first_stub)
viewsan_precompile(viewsan-unit-tests <gtest/gtest.h>)
gtest_discover_tests(viewsan-unit-tests
  TEST_PREFIX unit/ DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES PROPERTIES LABELS unit TIMEOUT 120)
