# Puts the styles and scripts into page.html, and writes the result to OUTPUT as C++.
function(concatenate variable)
  foreach(name IN LISTS ARGN)
    file(READ "${CMAKE_CURRENT_LIST_DIR}/${name}" text)
    string(APPEND all "${text}")
  endforeach()
  set(${variable} "${all}" PARENT_SCOPE)
endfunction()

concatenate(page page.html)
concatenate(styles page.css finding.css diagrams.css)
concatenate(scripts common.js lanes.js timeline.js finding.js list.js)
string(REPLACE "/* styles */" "${styles}" page "${page}")
string(REPLACE "/* scripts */" "${scripts}" page "${page}")
file(WRITE "${OUTPUT}"
  "namespace viewsan::tools::report {\nextern const char kPage[] = R\"page(${page})page\";\n}\n")
