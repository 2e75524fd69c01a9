// A JSON report quotes the source lines that tell it from others. By their text it is recognised
// after the lines have moved, whatever has become of the files since the run.
#pragma once

#include "report/finding.hpp"

namespace viewsan::rt {

inline constexpr Size kLargestSource = 64 * kMiB;

// A failure that is only an exit status has no line to tell it by. A note that begins so names its
// program.
inline constexpr std::string_view kProgramNote = "The program is ";

bool is_users_frame(const Frame& frame);

// The indices of the frames that stand for a site, innermost first.
std::vector<Size> telling_frames(Kind kind, const Stack& stack);

// The step that made the memory of a race, if it is known.
const Step* allocation_of(const Finding& race);

// The frames that are quoted: those of the sites, and of a race's allocation.
std::vector<Frame*> quoted_frames(Finding& finding);

// A line as `Frame::code` holds it.
std::string quote(std::string_view line);

}  // namespace viewsan::rt
