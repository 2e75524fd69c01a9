find_package(CLI11 REQUIRED)
# The drivers start once for each source file, so they load no more libraries than they must.
set(Boost_USE_STATIC_LIBS ON)
find_package(Boost REQUIRED COMPONENTS filesystem)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${VIEWSAN_BIN_DIR}")

add_library(viewsan-toolchain STATIC toolchain/flags.cpp toolchain/installation.cpp)
target_include_directories(viewsan-toolchain PUBLIC "${PROJECT_SOURCE_DIR}")
target_link_libraries(viewsan-toolchain PUBLIC viewsan-warnings)
configure_file(toolchain/line-tables.cfg "${VIEWSAN_LIB_DIR}/line-tables.cfg" COPYONLY)
configure_file(toolchain/plugin.cfg "${VIEWSAN_LIB_DIR}/plugin.cfg" COPYONLY)

add_library(viewsan-programs STATIC toolchain/programs.cpp)
target_link_libraries(viewsan-programs PUBLIC viewsan-toolchain PRIVATE Boost::filesystem)

add_subdirectory(driver)

add_executable(viewsan viewsan/flags_command.cpp viewsan/main.cpp)
target_compile_definitions(viewsan PRIVATE VIEWSAN_VERSION="${PROJECT_VERSION}")
target_link_libraries(viewsan PRIVATE viewsan-programs CLI11::CLI11)
viewsan_precompile(viewsan <CLI/CLI.hpp>)
add_subdirectory(explore)
add_subdirectory(provoke)
add_subdirectory(report)
add_subdirectory(manual)

add_library(viewsan-loader MODULE loader/loader.cpp)
set_target_properties(viewsan-toolchain PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
set_target_properties(viewsan-loader PROPERTIES
  PREFIX "" OUTPUT_NAME plugin LIBRARY_OUTPUT_DIRECTORY "${VIEWSAN_LIB_DIR}")
target_link_libraries(viewsan-loader PRIVATE viewsan-toolchain ${CMAKE_DL_LIBS})
