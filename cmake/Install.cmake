# The installed tree has the build folder's layout, and names no path outside itself.
include(CMakePackageConfigHelpers)

set(package_dir "${PROJECT_BINARY_DIR}/lib/cmake/ViewSan")
configure_file(cmake/package/ViewSanConfig.cmake.in "${package_dir}/ViewSanConfig.cmake" @ONLY)
configure_file(cmake/package/ViewSanFunctions.cmake "${package_dir}/" COPYONLY)
write_basic_package_version_file("${package_dir}/ViewSanConfigVersion.cmake"
  COMPATIBILITY SameMinorVersion)
configure_file(cmake/package/viewsan.pc.in lib/pkgconfig/viewsan.pc @ONLY)

list(TRANSFORM VIEWSAN_LLVM_VERSIONS PREPEND viewsan-plugin- OUTPUT_VARIABLE plugins)
install(TARGETS viewsan viewsan-cc viewsan-c++ viewsan-gcc viewsan-g++ DESTINATION bin)
install(TARGETS viewsan-runtime viewsan-loader ${plugins} DESTINATION lib/viewsan)
install(FILES tools/toolchain/line-tables.cfg tools/toolchain/plugin.cfg tools/toolchain/gcc.specs
  DESTINATION lib/viewsan)
install(DIRECTORY tools/toolchain/include DESTINATION lib/viewsan)
install(FILES "${VIEWSAN_LIB_DIR}/include/viewsan" DESTINATION lib/viewsan/include)
install(DIRECTORY include/viewsan DESTINATION include PATTERN contract.hpp EXCLUDE)
install(DIRECTORY "${package_dir}" DESTINATION lib/cmake)
install(FILES "${PROJECT_BINARY_DIR}/lib/pkgconfig/viewsan.pc" DESTINATION lib/pkgconfig)
install(DIRECTORY "${PROJECT_BINARY_DIR}/share/man" DESTINATION share)
install(FILES tools/manual/completion.bash DESTINATION share/bash-completion/completions
  RENAME viewsan)
install(FILES README.md DESTINATION share/doc/viewsan)
install(DIRECTORY docs examples DESTINATION share/doc/viewsan)

# dpkg-shlibdeps finds the libraries. The programs that are run are named here: a clang that has a
# plugin, and llvm-symbolizer.
list(JOIN VIEWSAN_LLVM_VERSIONS " | clang-" compilers)
list(JOIN VIEWSAN_LLVM_VERSIONS " | llvm-" symbolizers)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "clang-${compilers}, llvm-${symbolizers}")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "cmake, libgtest-dev, pkgconf")
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME viewsan)
set(CPACK_PACKAGE_CONTACT "The ViewSanitizer project")
set(CPACK_PACKAGE_DESCRIPTION
  "One build of an unmodified program finds its data races and its resource\n"
  "leaks, and explains each by what the threads had seen.")
list(JOIN CPACK_PACKAGE_DESCRIPTION "" CPACK_PACKAGE_DESCRIPTION)
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)
include(CPack)
