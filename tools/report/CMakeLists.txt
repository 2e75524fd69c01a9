# `viewsan report`. It compiles the runtime's own text renderer, so that there is only one.
find_package(nlohmann_json CONFIG REQUIRED)

set(runtime "${PROJECT_SOURCE_DIR}/runtime")
file(GLOB renderers CONFIGURE_DEPENDS "${runtime}/report/*_text.cpp")
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/report_command\\.cpp$")

file(GLOB page_parts CONFIGURE_DEPENDS page/*)
set(page "${CMAKE_CURRENT_BINARY_DIR}/page.cpp")
add_custom_command(OUTPUT "${page}" DEPENDS ${page_parts} VERBATIM
  COMMAND "${CMAKE_COMMAND}" "-DOUTPUT=${page}" -P "${CMAKE_CURRENT_SOURCE_DIR}/page/Embed.cmake")

add_library(viewsan-report STATIC ${sources} ${renderers} "${page}"
  "${runtime}/base/text_file.cpp"
  "${runtime}/report/finding.cpp"
  "${runtime}/report/quotes.cpp"
  "${runtime}/report/text.cpp")
target_include_directories(viewsan-report PUBLIC "${PROJECT_SOURCE_DIR}" PRIVATE "${runtime}")
target_compile_definitions(viewsan-report PRIVATE
  FMT_HEADER_ONLY VIEWSAN_VERSION="${PROJECT_VERSION}")
target_link_libraries(viewsan-report PRIVATE
  viewsan-warnings nlohmann_json::nlohmann_json Boost::headers)

target_sources(viewsan PRIVATE report_command.cpp)
target_link_libraries(viewsan PRIVATE viewsan-report)
