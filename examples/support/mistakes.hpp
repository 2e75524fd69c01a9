// Each case study is correct as it stands. `-DMISTAKE=name` builds it with one mistake instead.
#pragma once

#include <atomic>
#include <string_view>

#define QUOTE(text) #text
#define QUOTE_VALUE(macro) QUOTE(macro)

using enum std::memory_order;

consteval bool mistake(std::string_view name) { return name == QUOTE_VALUE(MISTAKE); }

// The order that is right, or a weaker one if that is the mistake.
consteval std::memory_order unless(std::string_view name, std::memory_order right,
                                   std::memory_order wrong = relaxed) {
  return mistake(name) ? wrong : right;
}
