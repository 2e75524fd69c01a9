// The renderings of a digest.
#pragma once

#include <ostream>

#include "report/text.hpp"
#include "tools/report/digest.hpp"
#include "tools/report/reader.hpp"

namespace viewsan::tools::report {

// Leaves out what the baseline knows. The other formats mark it.
void write_text(std::ostream& out, const Digest& digest, const rt::TextStyle& style);
void write_sarif(std::ostream& out, const Digest& digest, Sources& sources, const Warn& warn);
void write_html(std::ostream& out, const Digest& digest, Sources& sources, const Warn& warn);

}  // namespace viewsan::tools::report
