find_package(GTest REQUIRED)
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)
include(GoogleTest)

add_subdirectory(unit)
add_subdirectory(fuzz)
add_subdirectory(pass)
add_subdirectory(programs)
add_subdirectory(tools)
