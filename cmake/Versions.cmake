# The LLVM versions that there can be a plugin for, newest first.
set(VIEWSAN_SUPPORTED_LLVM 22 21 20 19 18 14)

# ViewSanitizer itself needs more of C++20 than clang 14 has.
set(VIEWSAN_OLDEST_BUILDING_CLANG 18)
