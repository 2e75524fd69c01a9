// A JSON report quotes the source lines that tell it from others. By their text it is recognised
// after the lines have moved, whatever has become of the files since the run.
#pragma once

#include "report/finding.hpp"

namespace viewsan::rt {

inline constexpr Size kLargestSource = 64 * kMiB;

bool is_users_frame(const Frame& frame);

// The indices of the frames that stand for a site, innermost first.
std::vector<Size> telling_frames(Kind kind, const Stack& stack);

// A line as `Frame::code` holds it.
std::string quote(std::string_view line);

}  // namespace viewsan::rt
