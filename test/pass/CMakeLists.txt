file(GLOB cases CONFIGURE_DEPENDS *.c *.cpp *.ll)

foreach(major IN LISTS VIEWSAN_LLVM_VERSIONS)
  viewsan_llvm_config(${major} --bindir tools_dir)
  find_program(VIEWSAN_LIT_${major} NAMES lit lit.py REQUIRED
    HINTS "${tools_dir}" "${tools_dir}/../build/utils/lit")
  foreach(case IN LISTS cases)
    cmake_path(GET case STEM behaviour)
    set(name pass.llvm${major}.${behaviour})
    add_test(NAME ${name}
      COMMAND Python3::Interpreter -B "${VIEWSAN_LIT_${major}}" --verbose "${case}"
              -Dmajor=${major} "-Dtools=${tools_dir}" "-Dcompiler=${CMAKE_CXX_COMPILER}"
              "-Dplugin=$<TARGET_FILE:viewsan-plugin-${major}>"
              "-Dscratch=${CMAKE_CURRENT_BINARY_DIR}/${name}")
    set_tests_properties(${name} PROPERTIES
      LABELS pass TIMEOUT 120 SKIP_REGULAR_EXPRESSION "UNSUPPORTED: ")
  endforeach()
endforeach()

set(differential Python3::Interpreter -B "${CMAKE_CURRENT_SOURCE_DIR}/differential.py"
  --bin "${VIEWSAN_BIN_DIR}")
add_test(NAME pass.differential COMMAND ${differential} --seeds 1 3)
add_test(NAME full/pass.differential COMMAND ${differential} --seeds 4 30)
set_tests_properties(pass.differential PROPERTIES LABELS pass)
set_tests_properties(full/pass.differential PROPERTIES LABELS full)
