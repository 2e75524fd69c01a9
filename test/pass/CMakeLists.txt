file(GLOB cases CONFIGURE_DEPENDS *.c *.cpp *.ll)

foreach(major IN LISTS VIEWSAN_LLVM_VERSIONS)
  viewsan_llvm_config(${major} --bindir tools_dir)
  foreach(case IN LISTS cases)
    cmake_path(GET case STEM behaviour)
    set(name pass.llvm${major}.${behaviour})
    add_test(NAME ${name}
      COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/support/run" "${tools_dir}"
              $<TARGET_FILE:viewsan-plugin-${major}> "${case}" "${CMAKE_CXX_COMPILER}")
    set_tests_properties(${name} PROPERTIES LABELS pass TIMEOUT 120 SKIP_RETURN_CODE 77)
  endforeach()
endforeach()

set(differential Python3::Interpreter -B "${CMAKE_CURRENT_SOURCE_DIR}/differential.py"
  --bin "${VIEWSAN_BIN_DIR}")
add_test(NAME pass.differential COMMAND ${differential} --seeds 1 3)
add_test(NAME full/pass.differential COMMAND ${differential} --seeds 4 30)
set_tests_properties(pass.differential PROPERTIES LABELS pass)
set_tests_properties(full/pass.differential PROPERTIES LABELS full)
