// The report that people read.
#pragma once

#include "report/finding.hpp"

namespace viewsan::rt {

struct TextStyle {
  bool color = false;
  std::string directory{};  // Files below it are shown by their relative paths.
  std::string strip_prefix{};
  bool full_stacks = false;
};

std::string render_text(const Finding& finding, const TextStyle& style);

// `file:line` of the user's frame.
std::string place_of(const Stack& stack, const TextStyle& style);

// Stands for any thread that ended too long ago to be told from others.
inline constexpr ThreadId kForgottenThread = ~ThreadId{0};

// "the main thread" or "T3".
std::string short_name(ThreadId thread);

// "1 byte" or "3 bytes".
std::string counted(Size count, std::string_view noun);

// Spells out control characters, so that a name cannot forge a line or steer the terminal.
std::string printable(std::string_view text);

}  // namespace viewsan::rt
