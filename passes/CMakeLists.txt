# Stores what `llvm-config-<major> <option>` prints in `result`.
function(viewsan_llvm_config major option result)
  find_program(VIEWSAN_LLVM_CONFIG_${major} llvm-config-${major} REQUIRED)
  execute_process(COMMAND "${VIEWSAN_LLVM_CONFIG_${major}}" ${option}
    OUTPUT_VARIABLE answer OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  set(${result} "${answer}" PARENT_SCOPE)
endfunction()

function(viewsan_compile_against_llvm target include_dir)
  target_include_directories(${target} PRIVATE "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/../include")
  target_include_directories(${target} SYSTEM PRIVATE "${include_dir}")
  target_compile_features(${target} PRIVATE cxx_std_20)
  # The plugin spends its time inside LLVM, so optimising it further only slows the build.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Werror -fno-exceptions -fno-rtti -O1)
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON VISIBILITY_INLINES_HIDDEN ON)
endfunction()

# Adds the target viewsan-plugin-<major>, which builds <build>/lib/viewsan/plugin-<major>.so.
# LLVM's own CMake package is not used, because one build can load only one version of it.
function(viewsan_add_plugin major)
  viewsan_llvm_config(${major} --includedir include_dir)
  viewsan_llvm_config(${major} --bindir tools_dir)
  if(NOT EXISTS "${include_dir}/clang/AST/ASTConsumer.h")
    message(FATAL_ERROR "Clang ${major}'s headers are missing: install libclang-${major}-dev")
  endif()

  # opt and lld do not have Clang's symbols, and opt cannot load Clang's library.
  set(frontend viewsan-frontend-${major})
  set(weak_frontend "${CMAKE_CURRENT_BINARY_DIR}/weak-frontend-${major}.o")
  add_library(${frontend} OBJECT "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/frontend.cpp")
  viewsan_compile_against_llvm(${frontend} "${include_dir}")
  add_custom_command(OUTPUT "${weak_frontend}"
    COMMAND "${tools_dir}/llvm-objcopy" --wildcard "--weaken-symbol=*5clang*"
            $<TARGET_OBJECTS:${frontend}> "${weak_frontend}"
    DEPENDS ${frontend} $<TARGET_OBJECTS:${frontend}>
    VERBATIM)

  file(GLOB sources CONFIGURE_DEPENDS "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/*.cpp")
  list(FILTER sources EXCLUDE REGEX "/frontend\\.cpp$")

  set(plugin viewsan-plugin-${major})
  add_library(${plugin} MODULE ${sources} "${weak_frontend}")
  viewsan_compile_against_llvm(${plugin} "${include_dir}")
  # Once LLVM 14's headers are precompiled, clang takes two of their operators for one.
  if(major GREATER 14)
    viewsan_precompile(${plugin} <llvm/Analysis/LoopInfo.h> <llvm/IR/IRBuilder.h>
      <llvm/IR/IntrinsicInst.h> <llvm/IR/Module.h> <llvm/IR/PassManager.h>)
  endif()
  set_target_properties(${plugin} PROPERTIES
    PREFIX ""
    OUTPUT_NAME plugin-${major}
    LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib/viewsan")
endfunction()

foreach(major IN LISTS VIEWSAN_LLVM_VERSIONS)
  viewsan_add_plugin(${major})
endforeach()
