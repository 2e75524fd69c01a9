# libFuzzer targets, with ASan and UBSan. They need libclang-rt-22-dev and are built on request:
#
#   cmake --build build --target viewsan-fuzz-options viewsan-fuzz-suppressions
#   build/test/fuzz/viewsan-fuzz-options -dict=test/fuzz/words.dict -max_total_time=45
#
# viewsan-fuzz-reports needs reports to start from:
#
#   mkdir corpus && VIEWSAN_OPTIONS=json_path=corpus/seed scripts/run examples/race.cpp
#   build/test/fuzz/viewsan-fuzz-reports corpus -max_total_time=300
function(viewsan_fuzzer name)
  set(target viewsan-fuzz-${name})
  set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
  list(TRANSFORM ARGN PREPEND "${PROJECT_SOURCE_DIR}/runtime/")
  add_executable(${target} EXCLUDE_FROM_ALL ${name}_fuzzer.cpp ${ARGN})
  target_link_libraries(${target} PRIVATE viewsan-runtime-settings)
  target_compile_definitions(${target} PRIVATE _GLIBCXX_ASSERTIONS)
  target_compile_options(${target} PRIVATE ${sanitizers})
  target_link_options(${target} PRIVATE ${sanitizers})
endfunction()

viewsan_fuzzer(options base/options.cpp)
viewsan_fuzzer(suppressions
  base/text_file.cpp report/finding.cpp report/suppressions.cpp report/text.cpp
  report/schedule_text.cpp report/stack_text.cpp report/timeline_text.cpp)

viewsan_fuzzer(reports)
target_sources(viewsan-fuzz-reports PRIVATE "$<TARGET_PROPERTY:viewsan-report,SOURCES>")
target_include_directories(viewsan-fuzz-reports PRIVATE "${PROJECT_SOURCE_DIR}")
target_compile_definitions(viewsan-fuzz-reports PRIVATE VIEWSAN_VERSION="${PROJECT_VERSION}")
set_source_files_properties("${PROJECT_BINARY_DIR}/tools/report/page.cpp" PROPERTIES GENERATED ON)
add_dependencies(viewsan-fuzz-reports viewsan-report)
