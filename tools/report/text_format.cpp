#include <fmt/core.h>

#include "report/text.hpp"
#include "tools/report/formats.hpp"

namespace viewsan::tools::report {

void write_text(std::ostream& out, const Digest& digest, const Sources& sources, bool color) {
  const rt::TextStyle style{color, sources.root()};
  for (const Entry& entry : digest.entries) {
    if (entry.is_known) continue;
    out << rt::render_text(entry.finding, style)
        << fmt::format("  Fingerprint {}: {} in {}\n", entry.fingerprint,
                       rt::counted(entry.reports, "report"), rt::counted(entry.files, "file"));
    for (const std::string& place : entry.other_places) {
      out << "  Also reported at " << rt::printable(place) << '\n';
    }
    out << '\n';
  }
  out << "ViewSanitizer: " << summary_of(digest) << '\n';
}

}  // namespace viewsan::tools::report
