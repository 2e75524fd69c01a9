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

add_library(viewsan-driver STATIC
  driver/clang.cpp
  driver/command.cpp
  driver/request.cpp
  driver/response_files.cpp)
list(JOIN VIEWSAN_LLVM_VERSIONS "," versions)
target_compile_definitions(viewsan-driver PRIVATE VIEWSAN_LLVM_VERSIONS=${versions})
target_link_libraries(viewsan-driver PUBLIC viewsan-programs)

function(viewsan_add_driver name language)
  add_executable(${name} driver/main.cpp)
  target_compile_definitions(${name} PRIVATE
    VIEWSAN_DRIVER_NAME="${name}" VIEWSAN_DRIVER_LANGUAGE=${language})
  target_link_libraries(${name} PRIVATE viewsan-driver)
endfunction()

viewsan_add_driver(viewsan-cc c)
viewsan_add_driver(viewsan-c++ cxx)

add_executable(viewsan viewsan/flags_command.cpp viewsan/main.cpp)
target_compile_definitions(viewsan PRIVATE VIEWSAN_VERSION="${PROJECT_VERSION}")
target_link_libraries(viewsan PRIVATE viewsan-programs CLI11::CLI11)
viewsan_precompile(viewsan <CLI/CLI.hpp>)
add_subdirectory(explore)
add_subdirectory(report)
add_subdirectory(manual)

add_library(viewsan-loader MODULE loader/loader.cpp)
set_target_properties(viewsan-toolchain PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
set_target_properties(viewsan-loader PROPERTIES
  PREFIX "" OUTPUT_NAME plugin LIBRARY_OUTPUT_DIRECTORY "${VIEWSAN_LIB_DIR}")
target_link_libraries(viewsan-loader PRIVATE viewsan-toolchain ${CMAKE_DL_LIBS})
