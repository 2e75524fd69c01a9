// The runtime's private copy of fmt. It is compiled once here, where as a header-only library it
// would be compiled again for every file that formats text.
#include <fmt/format-inl.h>

// fmt's other templates are instantiated by the functions that this header defines.
template auto fmt::detail::thousands_sep_impl<char>(locale_ref) -> thousands_sep_result<char>;
template auto fmt::detail::decimal_point_impl<char>(locale_ref) -> char;
template auto fmt::detail::dragonbox::to_decimal(float) noexcept -> decimal_fp<float>;
template auto fmt::detail::dragonbox::to_decimal(double) noexcept -> decimal_fp<double>;
template void fmt::detail::vformat_to<char>(buffer<char>&, string_view, format_args, locale_ref);
