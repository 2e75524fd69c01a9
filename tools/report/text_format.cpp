// First a line for each finding, and then their reports. Races on one variable share a report.
#include <fmt/format.h>

#include "report/stack_text.hpp"
#include "tools/report/fingerprint.hpp"
#include "tools/report/formats.hpp"

namespace viewsan::tools::report {
namespace {

using namespace rt;
using Group = std::vector<const Entry*>;

std::vector<Group> new_groups(const Digest& digest) {
  std::vector<Group> groups;
  for (const Entry& entry : digest.entries) {
    if (entry.is_known) continue;
    if (groups.empty() || groups.back().front()->group != entry.group) groups.emplace_back();
    groups.back().push_back(&entry);
  }
  return groups;
}

// As in "queue.c:9 in push, with queue.c:17 in pop".
std::string sites_line(const Entry& entry, const TextStyle& style) {
  const Size count = std::min(entry.finding.sites, entry.finding.steps.size());
  std::vector<std::string> sites;
  for (Size i = 0; i < count; ++i) {
    const Frame* frame = user_frame(entry.finding.steps[(entry.main_step + i) % count].stack);
    if (frame == nullptr) continue;
    const std::string name = bare_name(frame->function);
    sites.push_back(location(*frame, style) + (name.empty() ? "" : " in " + name));
  }
  return printable(fmt::format("{}", fmt::join(sites, ", with ")));
}

void write_list(std::ostream& out, const std::vector<Group>& groups, const TextStyle& style) {
  for (Size number = 0; const Group& group : groups) {
    out << fmt::format("{:3}. {}", ++number, printable(group.front()->finding.headline));
    if (group.size() == 1) {
      const std::string sites = sites_line(*group.front(), style);
      out << (sites.empty() ? "" : ": ") << sites << '\n';
      continue;
    }
    out << ": " << counted(group.size(), "finding") << '\n';
    for (const Entry* entry : group) out << "       " << sites_line(*entry, style) << '\n';
  }
  if (!groups.empty()) out << '\n';
}

void write_tally(std::ostream& out, const Entry& entry) {
  out << fmt::format("  Fingerprint {}: {} in {}\n", entry.fingerprint,
                     counted(entry.reports, "report"), counted(entry.files, "file"));
  for (const std::string& place : entry.other_places) {
    out << "  Also reported at " << printable(place) << '\n';
  }
}

}  // namespace

void write_text(std::ostream& out, const Digest& digest, const TextStyle& style) {
  const std::vector<Group> groups = new_groups(digest);
  write_list(out, groups, style);
  for (Size number = 0; const Group& group : groups) {
    out << ++number << ".\n";
    for (const Entry* entry : group) {
      if (entry == group.front() || style.full_stacks) {
        out << render_text(entry->finding, style);
      } else {
        out << "On the same variable: " << sites_line(*entry, style) << '\n';
      }
      write_tally(out, *entry);
    }
    out << '\n';
  }
  out << "ViewSanitizer: " << summary_of(digest) << '\n';
}

}  // namespace viewsan::tools::report
