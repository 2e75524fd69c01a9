# `viewsan provoke`. The pairs are found and tried in the runtime of each checked process.
find_package(nlohmann_json CONFIG REQUIRED)
target_sources(viewsan PRIVATE pairs_file.cpp provoke_command.cpp runner.cpp)
target_link_libraries(viewsan PRIVATE nlohmann_json::nlohmann_json Boost::headers)
