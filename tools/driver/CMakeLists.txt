add_library(viewsan-driver STATIC
  clang.cpp command.cpp compiler.cpp gcc.cpp request.cpp response_files.cpp)
list(JOIN VIEWSAN_LLVM_VERSIONS "," versions)
target_compile_definitions(viewsan-driver PRIVATE VIEWSAN_LLVM_VERSIONS=${versions})
target_link_libraries(viewsan-driver PUBLIC viewsan-programs)
configure_file(../toolchain/gcc.specs "${VIEWSAN_LIB_DIR}/gcc.specs" COPYONLY)

function(viewsan_add_driver name compiler language)
  add_executable(${name} main.cpp)
  target_compile_definitions(${name} PRIVATE
    VIEWSAN_DRIVER_NAME="${name}" VIEWSAN_DRIVER_RUN=run_${compiler}
    VIEWSAN_DRIVER_LANGUAGE=${language})
  target_link_libraries(${name} PRIVATE viewsan-driver)
endfunction()

viewsan_add_driver(viewsan-cc clang c)
viewsan_add_driver(viewsan-c++ clang cxx)
viewsan_add_driver(viewsan-gcc gcc c)
viewsan_add_driver(viewsan-g++ gcc cxx)
