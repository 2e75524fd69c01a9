# `viewsan explore` and `viewsan replay`. The search itself runs in the program's runtime.
target_sources(viewsan PRIVATE explore_commands.cpp launch.cpp supervisor.cpp)
target_include_directories(viewsan PRIVATE "${PROJECT_SOURCE_DIR}/runtime")
