// Text files as editors save them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace viewsan::rt {

// Converts UTF-8, UTF-16 and UTF-32, with or without a byte-order mark, to UTF-8 without one.
// Returns nothing for bytes that are not text.
std::optional<std::string> decode_text(std::string_view bytes);

// `decode_text` passes on the bytes of a legacy code page, which do no harm in a comment. This
// tells them by their shape: a lead byte must have its continuation bytes.
bool is_utf8(std::string_view text);

// Lines may end in LF, CRLF or CR, and the last need not end at all.
std::vector<std::string_view> split_lines(std::string_view text);

// Drops spaces, tabs and the invisible characters that pasted text brings along.
std::string_view trim(std::string_view text);

}  // namespace viewsan::rt
