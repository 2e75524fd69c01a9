// Fuzzes `viewsan report`: both readers, and every format of what they accept. CMakeLists.txt in
// this folder says how to run it.
#include <cstdlib>
#include <nlohmann/json.hpp>
#include <sstream>

#include "tools/report/baseline.hpp"
#include "tools/report/files.hpp"
#include "tools/report/formats.hpp"

using namespace viewsan::tools::report;

namespace {

void require(bool condition) {
  if (!condition) std::abort();
}

void ignore(const std::string& /*warning*/) {}

void check_formats(const Digest& digest, Sources& sources) {
  std::ostringstream text, sarif, html;
  write_text(text, digest, {});
  require(text.view().find('\x1B') == std::string::npos);

  write_sarif(sarif, digest, sources, ignore);
  require(nlohmann::json::parse(sarif.view())["runs"][0]["results"].size() ==
          digest.entries.size());

  constexpr std::string_view kOpening = R"(type="application/json">)";
  write_html(html, digest, sources, ignore);
  const std::string_view data = html.view().substr(html.view().find(kOpening) + kOpening.size());
  require(nlohmann::json::accept(data.substr(0, data.find('<'))));

  require(parse_baseline("baseline", render_baseline(digest, sources)).fingerprints.size() ==
          digest.entries.size());
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char* data, Size size) {
  const std::string_view text(data, size);
  Sources sources("/no/such/checkout");
  Merger merger(sources);
  try {
    if (text.starts_with('v')) std::ignore = parse_baseline("baseline", text);
    merger.begin_file();
    read_reports("run", text, [&](auto finding) { merger.add(std::move(finding)); }, ignore);
  } catch (const BadFile&) {
    return 0;
  }
  check_formats(std::move(merger).finish(), sources);
  return 0;
}
