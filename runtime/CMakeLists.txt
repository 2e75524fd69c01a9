find_package(spdlog CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)
find_package(Boost REQUIRED)

add_library(viewsan-runtime-settings INTERFACE)
target_include_directories(viewsan-runtime-settings INTERFACE . "${PROJECT_SOURCE_DIR}/include")
target_compile_definitions(viewsan-runtime-settings INTERFACE
  VIEWSAN_RUNTIME VIEWSAN_DEFAULT_LLVM="${VIEWSAN_DEFAULT_LLVM}" SPDLOG_NO_TLS)
target_link_libraries(viewsan-runtime-settings INTERFACE
  viewsan-warnings nlohmann_json::nlohmann_json Boost::headers atomic)

# The folder of arch/ that is built.
set(processor x86_64)
set(processor_options -mprfchw)

# The runtime is called before its constructors could run and after its destructors would have.
function(viewsan_runtime_part name)
  add_library(${name} OBJECT ${ARGN})
  target_link_libraries(${name} PUBLIC viewsan-runtime-settings)
  target_compile_options(${name} PRIVATE
    -fno-c++-static-destructors -fno-plt ${processor_options} -U_FORTIFY_SOURCE)
  viewsan_precompile(${name} <fmt/core.h>)
  set_target_properties(${name} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endfunction()

# The layers, lowest first. Each includes only itself and those before it, which
# test/tools/test_layers.py checks against these lists. The unit tests link the core.
set(core_layers
  arch base libc model report threads shadow sync resources checks provoke process linearize
  explore/steps explore explore/memory explore/schedule explore/primitives explore/search
  explore/sessions)
set(surface_layers libraries libraries/openmp libraries/known libraries/binding
  intercept intercept/explored entry)
set(VIEWSAN_RUNTIME_LAYERS ${core_layers} ${surface_layers} PARENT_SCOPE)

# The units that state invariants, which alone are compiled again with the assertions on.
set(invariant_units "^(model|shadow|sync)/|^entry/(accesses|atomics|streaks)\\.cpp$")

function(viewsan_sources_of variable)
  list(TRANSFORM ARGN APPEND "/*.cpp" OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" ${patterns})
  list(REMOVE_ITEM sources libc/private_new.cpp)
  set(${variable} ${sources} PARENT_SCOPE)
endfunction()

viewsan_sources_of(core_sources arch/${processor} ${core_layers})
viewsan_sources_of(surface_sources ${surface_layers})
set(checker_sources ${core_sources} ${surface_sources})
list(FILTER checker_sources INCLUDE REGEX "${invariant_units}")
list(REMOVE_ITEM core_sources ${checker_sources})
list(REMOVE_ITEM surface_sources ${checker_sources})

viewsan_runtime_part(viewsan-core ${core_sources})
viewsan_runtime_part(viewsan-surface ${surface_sources} libc/private_new.cpp)
target_compile_options(viewsan-core PRIVATE -Wglobal-constructors)

include(PrivateCxxLibrary.cmake)

# Makes the targets viewsan-checker and viewsan-runtime, each with the suffix.
function(viewsan_add_runtime suffix folder)
  viewsan_runtime_part(viewsan-checker${suffix} ${checker_sources})
  target_compile_options(viewsan-checker${suffix} PRIVATE -Wglobal-constructors)

  set(library viewsan-runtime${suffix})
  add_library(${library} SHARED)
  # The checker comes first, so that the linker keeps its copies of inline functions.
  target_link_libraries(${library} PRIVATE viewsan-checker${suffix} viewsan-core viewsan-surface)
  viewsan_link_private_cxx_library(${library})
  target_link_options(${library} PRIVATE
    LINKER:--exclude-libs,ALL LINKER:--gc-sections LINKER:-z,defs,-z,now,-z,nodelete)
  set_target_properties(${library} PROPERTIES
    OUTPUT_NAME viewsan LIBRARY_OUTPUT_DIRECTORY "${folder}")
endfunction()

viewsan_add_runtime("" "${VIEWSAN_LIB_DIR}")

# The tests of the runtime run against this copy, which checks its invariants.
if(VIEWSAN_BUILD_TESTS)
  set(VIEWSAN_ASSERTING_DIR "${CMAKE_CURRENT_BINARY_DIR}/asserting")
  set(VIEWSAN_ASSERTING_DIR "${VIEWSAN_ASSERTING_DIR}" PARENT_SCOPE)
  viewsan_add_runtime(-asserting "${VIEWSAN_ASSERTING_DIR}")
  target_compile_definitions(viewsan-checker-asserting PUBLIC VIEWSAN_ASSERTIONS)
endif()
