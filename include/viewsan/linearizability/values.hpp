// Showing and hashing the user's values, as far as their types allow.
#pragma once

#include <string_view>
#include <type_traits>
#include <utility>
#include <viewsan/linearizability/bridge.hpp>

namespace viewsan::detail {

template <template <class> class Expression, class T, class = void>
inline constexpr bool kHas = false;
template <template <class> class Expression, class T>
inline constexpr bool kHas<Expression, T, std::void_t<Expression<const T&>>> = true;

template <class T>
using OwnText = decltype(to_string(std::declval<T>()));
template <class T>
using Presence = decltype(std::declval<T>().has_value(), *std::declval<T>());
template <class T>
using Second = decltype(std::declval<T>().second);
template <class T>
using Elements = decltype(std::declval<T>().begin());
template <class T>
using Equality = decltype(std::declval<T>() == std::declval<T>());
template <class T>
using OwnHash = decltype(std::declval<T>().hash());
template <class T>
using StandardHash = decltype(std::hash<std::decay_t<T>>()(std::declval<T>()));

template <class T>
void show(Text& text, const T& value) {
  if constexpr (kHas<OwnText, T>) {
    show(text, to_string(value).c_str());
  } else if constexpr (std::is_same_v<T, bool>) {
    text.add(value ? "true" : "false");
  } else if constexpr (std::is_floating_point_v<T>) {
    text.add_real(static_cast<double>(value));
  } else if constexpr (std::is_unsigned_v<T>) {
    text.add_unsigned(value);
  } else if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
    text.add_signed(static_cast<long long>(value));
  } else if constexpr (std::is_null_pointer_v<T>) {
    text.add("null");
  } else if constexpr (std::is_same_v<T, const char*>) {
    text.add(value == nullptr ? "null" : value);
  } else if constexpr (std::is_pointer_v<T>) {
    value == nullptr ? text.add("null")
                     : (text.add("@"), text.add_unsigned(reinterpret_cast<std::uintptr_t>(value)));
  } else if constexpr (std::is_convertible_v<const T&, std::string_view>) {
    const std::string_view characters = value;
    text.add("\"");
    text.add(characters.data(), characters.size());
    text.add("\"");
  } else if constexpr (kHas<Presence, T>) {
    value.has_value() ? show(text, *value) : text.add("none");
  } else if constexpr (kHas<Second, T>) {
    text.add("(");
    show(text, value.first);
    text.add(", ");
    show(text, value.second);
    text.add(")");
  } else if constexpr (kHas<Elements, T>) {
    const char* separator = "";
    text.add("[");
    for (const auto& element : value) {
      text.add(std::exchange(separator, ", "));
      show(text, element);
    }
    text.add("]");
  } else {
    text.add("?");
  }
}

// A type that cannot be hashed gives zero, which costs time and nothing else.
template <class T>
std::uint64_t hash_of(const T& value) {
  constexpr std::uint64_t kMultiplier = 0x9E3779B97F4A7C15;
  if constexpr (kHas<OwnHash, T>) {
    return value.hash();
  } else if constexpr (kHas<StandardHash, T>) {
    return std::hash<T>()(value);
  } else if constexpr (kHas<Second, T>) {
    return hash_of(value.first) * kMultiplier + hash_of(value.second);
  } else if constexpr (kHas<Elements, T>) {
    std::uint64_t hash = 1;
    for (const auto& element : value) hash = hash * kMultiplier + hash_of(element);
    return hash;
  } else {
    return 0;
  }
}

}  // namespace viewsan::detail
