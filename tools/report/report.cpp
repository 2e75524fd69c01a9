#include "tools/report/report.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <iostream>
#include <system_error>

#include "report/text.hpp"
#include "tools/report/baseline.hpp"
#include "tools/report/files.hpp"
#include "tools/report/formats.hpp"
#include "tools/report/reader.hpp"

namespace viewsan::tools::report {
namespace {

constexpr int kNewFindings = 66;

void warn(const std::string& message) {
  std::cerr << "viewsan: warning: " << rt::printable(message) << '\n';
}

Digest read_all(const std::vector<std::string>& inputs, Sources& sources) {
  Merger merger(sources);
  for (const std::string& file : list_files(inputs)) {
    merger.begin_file();
    read_reports(
        name_of_file(file), read_text(file),
        [&](rt::Finding finding) { merger.add(std::move(finding)); }, warn);
  }
  return std::move(merger).finish();
}

// Without its source line a finding has another fingerprint, which would pass for a new finding.
void warn_of_missing_sources(const Digest& digest, const Sources& sources) {
  const Size count = std::ranges::count(digest.entries, true, &Entry::lacks_source);
  if (count == 0) return;
  warn(fmt::format(
      "the source of {} was found neither by the run nor under {}. A baseline matches such a "
      "finding only if it was written without the source too; see --source-root",
      rt::counted(count, "finding"), sources.root()));
}

void print(const Digest& digest, Sources& sources, const Options& options) {
  if (options.format == "sarif") {
    write_sarif(std::cout, digest, sources, warn);
  } else if (options.format == "html") {
    write_html(std::cout, digest, sources, warn);
  } else {
    const bool color = isatty(STDOUT_FILENO) != 0 && std::getenv("NO_COLOR") == nullptr;
    write_text(std::cout, digest, {color, sources.root(), "", options.full});
  }
  if (!std::cout.flush()) {
    throw std::system_error(errno, std::generic_category(), "cannot write to standard output");
  }
}

}  // namespace

int run(const Options& options) {
  Sources sources(find_source_root(options.source_root));
  std::optional<Baseline> baseline;
  if (options.baseline) baseline = parse_baseline(*options.baseline, read_text(*options.baseline));
  Digest digest = read_all(options.inputs, sources);
  if (baseline) compare(digest, *baseline);
  if (baseline || options.new_baseline) warn_of_missing_sources(digest, sources);
  if (options.new_baseline) save_baseline(*options.new_baseline, render_baseline(digest, sources));
  print(digest, sources, options);
  if (!baseline || digest.count_new() == 0) return 0;
  if (options.format != "text") std::cerr << "viewsan: " << summary_of(digest) << '\n';
  return kNewFindings;
}

}  // namespace viewsan::tools::report
