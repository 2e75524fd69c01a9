// Which races are on one variable or field. A variable with n racing lines has up to n² findings,
// and each run shows only some of them.
//
// An *object* is a global, or the blocks from one allocating site. Offsets in it differ from run to
// run for an array, and from build to build for a struct. But a line mostly touches one field, so a
// field is known by its object and a line that races on it.
#pragma once

#include <set>

#include "report/finding.hpp"

namespace viewsan::tools::report {

// Each has 16 hexadecimal digits. Two races that share one are on the same variable or field.
using Marks = std::set<std::string>;

// Those that hold across builds, and so can be stored. None for other kinds than a data race, and
// for memory that is no object.
Marks lasting_marks(const rt::Finding& finding);
// Those and the offset, for comparing the reports of one build.
Marks all_marks(const rt::Finding& finding);

}  // namespace viewsan::tools::report
