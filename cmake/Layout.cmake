# The build folder is laid out like an installation, because the tools find the plugins, the
# runtime and the headers relative to themselves.

set(VIEWSAN_BIN_DIR "${PROJECT_BINARY_DIR}/bin")
set(VIEWSAN_LIB_DIR "${PROJECT_BINARY_DIR}/lib/viewsan")

file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/include")
file(CREATE_LINK "${PROJECT_SOURCE_DIR}/include/viewsan" "${PROJECT_BINARY_DIR}/include/viewsan"
     SYMBOLIC)

# The include path that programs get. The prefix's own may be /usr/include, and naming that with
# -isystem breaks the C++ library's `#include_next`.
file(MAKE_DIRECTORY "${VIEWSAN_LIB_DIR}/include")
file(CREATE_LINK ../../../include/viewsan "${VIEWSAN_LIB_DIR}/include/viewsan" SYMBOLIC)
configure_file(tools/toolchain/include/bits/c++config.h
  "${VIEWSAN_LIB_DIR}/include/bits/c++config.h" COPYONLY)
