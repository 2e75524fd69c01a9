// A replay token: `v1-` and then, in hexadecimal, a list of LEB128 numbers and its CRC-32.
// Version 2 adds the longest hold-up and the racing sites, and is used only where they matter.
#pragma once

#include <string>
#include <variant>

#include "base/options.hpp"
#include "explore/search/script.hpp"

namespace viewsan::rt::explore {

inline constexpr u32 kWholeProgram = 0;

struct Token {
  u32 executable = 0;           // A checksum of the file.
  u32 subject = kWholeProgram;  // Or which call of `viewsan::explore`.
  ModelName model = ModelName::cxx;
  LeakMode leaks = LeakMode::lost;
  bool ends_soon = false;
  bool stalled = false;
  u32 steps = 0;
  Kind kind = Kind::crash;
  u32 checksum = 0;  // Of the steps.
  Deviations deviations{};
  u32 hold_up_ms = kDefaultHoldUpMs;
  std::vector<Fingerprint> racing_sites{};

  bool operator==(const Token&) const = default;
};

std::string encode(const Token& token);
// Or what is wrong with it.
std::variant<Token, std::string> decode(std::string_view text);

}  // namespace viewsan::rt::explore
