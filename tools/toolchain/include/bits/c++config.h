// Stands before libstdc++'s own file of this name, so that the members of `std::string` are
// compiled with the program, and checked, rather than taken from the prebuilt library. That is how
// libstdc++ has it from C++20 on, and with its assertions.
#pragma GCC system_header

#if __has_include_next(<bits/c++config.h>)
#include_next <bits/c++config.h>
#endif

#if defined(__VIEWSAN__) && defined(_GLIBCXX_EXTERN_TEMPLATE) && _GLIBCXX_EXTERN_TEMPLATE > 0
#undef _GLIBCXX_EXTERN_TEMPLATE
#define _GLIBCXX_EXTERN_TEMPLATE -1
#endif
