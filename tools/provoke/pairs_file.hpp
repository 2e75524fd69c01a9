// Keeps the board's pairs from one `viewsan provoke` to the next.
#pragma once

#include <string>

#include "provoke/board.hpp"

namespace viewsan::tools {

// What is damaged or stale is named in a warning and left out. Returns false for a file that is
// not ours to replace: it has something else in it, or is of another version.
bool load_pairs(const std::string& path, rt::provoke::Board& board);
// Throws when the file cannot be written.
void save_pairs(const std::string& path, rt::provoke::Board& board);

}  // namespace viewsan::tools
