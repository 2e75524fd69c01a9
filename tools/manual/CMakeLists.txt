set(folder "${PROJECT_BINARY_DIR}/share/man/man1")
add_custom_command(OUTPUT "${folder}/viewsan.1"
  COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/make-man-page.sh" $<TARGET_FILE:viewsan> "${folder}/viewsan.1"
  DEPENDS viewsan make-man-page.sh viewsan.1.in
  VERBATIM)
add_custom_target(viewsan-man-page ALL DEPENDS "${folder}/viewsan.1")

file(MAKE_DIRECTORY "${folder}")
foreach(driver IN ITEMS viewsan-cc viewsan-c++ viewsan-gcc viewsan-g++)
  file(CREATE_LINK viewsan.1 "${folder}/${driver}.1" SYMBOLIC)
endforeach()
