option(VIEWSAN_WERROR "Treat warnings in ViewSanitizer's own code as errors" OFF)

add_library(viewsan-warnings INTERFACE)
target_compile_options(viewsan-warnings INTERFACE -Wall -Wextra $<$<BOOL:${VIEWSAN_WERROR}>:-Werror>)
