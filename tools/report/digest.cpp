#include "tools/report/digest.hpp"

#include <fmt/format.h>

#include <boost/pending/disjoint_sets.hpp>
#include <map>

#include "report/quotes.hpp"
#include "report/text.hpp"
#include "tools/report/fingerprint.hpp"

namespace viewsan::tools::report {
namespace {

using namespace rt;

std::span<const Step> sites_of(const Finding& finding) {
  return std::span(finding.steps).first(std::min(finding.sites, finding.steps.size()));
}

auto sort_key(const Entry& entry) {
  const Frame* frame = entry.main_frame();
  return std::tuple(entry.finding.kind, frame == nullptr ? "" : std::string_view(frame->file),
                    frame == nullptr ? 0 : frame->line, std::string_view(entry.fingerprint));
}

// Moves each group to the place of its first entry.
void gather_groups(std::vector<Entry*>& entries) {
  boost::disjoint_sets_with_storage<> sets(entries.size());
  std::map<std::string, Size> first_with;
  for (Size i = 0; i < entries.size(); ++i) {
    for (const std::string& mark : all_marks(entries[i]->finding)) {
      sets.union_set(i, first_with.try_emplace(mark, i).first->second);
    }
  }
  std::map<Size, Size> numbers;
  for (Size i = 0; i < entries.size(); ++i) {
    entries[i]->group = numbers.try_emplace(sets.find_set(i), numbers.size()).first->second;
  }
  std::ranges::sort(entries, {},
                    [](const Entry* entry) { return std::tuple(entry->group, sort_key(*entry)); });
}

}  // namespace

const Frame* Entry::main_frame() const {
  for (Size i = main_step; i < finding.steps.size(); ++i) {
    if (const Frame* frame = user_frame(finding.steps[i].stack)) return frame;
  }
  return nullptr;
}

std::string summary_of(const Digest& digest) {
  std::string text = fmt::format("{} from {} in {}", counted(digest.entries.size(), "finding"),
                                 counted(digest.reports, "report"), counted(digest.files, "file"));
  if (!digest.has_baseline) return text;
  const Size fresh = digest.count_new();
  text += fmt::format(": {} new, {} in the baseline", fresh, digest.entries.size() - fresh);
  if (digest.not_seen == 0) return text;
  return fmt::format("{}, which lists {} more", text, digest.not_seen);
}

std::string Merger::places_of(const Finding& finding) const {
  std::set<std::string> places;
  for (const Step& step : sites_of(finding)) {
    std::vector<std::string> frames;
    for (const Size index : telling_frames(finding.kind, step.stack)) {
      const Frame& frame = step.stack[index];
      if (frame.line == 0) continue;
      frames.push_back(fmt::format("{}:{}", sources_.shown(frame.file), frame.line));
    }
    if (!frames.empty()) places.insert(fmt::format("{}", fmt::join(frames, " from ")));
  }
  return fmt::format("{}", fmt::join(places, " and "));
}

// Above all, a report of the sources as they are now.
bool Merger::tells_more(const Finding& finding, const Finding& other) {
  const auto merit = [&](const Finding& each) {
    const auto is_current = [&](const Step& step) {
      return !step.stack.empty() && !sources_.lines_at(*user_frame(step.stack)).empty();
    };
    return std::tuple(std::ranges::count_if(sites_of(each), is_current), each.schedule.has_value(),
                      each.hint.has_value(),
                      std::ranges::none_of(each.steps, &Step::callers_dropped),
                      each.schedule ? -std::ssize(each.schedule->steps) : 0);
  };
  return merit(finding) > merit(other);
}

void Merger::add(Finding finding) {
  sources_.adopt(finding);
  const Fingerprint fingerprint = fingerprint_of(finding);
  const auto [found, is_new] =
      progress_.try_emplace(fingerprint.digits, Progress{digest_.entries.size(), 0});
  if (is_new) digest_.entries.push_back({{}, fingerprint.digits});
  Entry& entry = digest_.entries[found->second.index];
  ++digest_.reports;
  ++entry.reports;
  if (std::exchange(found->second.last_file, digest_.files) != digest_.files) ++entry.files;
  entry.other_places.insert(places_of(finding));
  entry.variables.insert(lasting_marks(finding));
  entry.coarse_fingerprint = fingerprint.coarse_digits;
  if (!is_new && !tells_more(finding, entry.finding)) return;
  entry.finding = std::move(finding);
  entry.main_step = fingerprint.main_step;
  entry.lacks_source = fingerprint.lacks_source;
}

Digest Merger::finish() && {
  // An entry is costly to move, so each is moved once.
  std::vector<Entry*> order;
  for (Entry& entry : digest_.entries) {
    entry.other_places.erase(places_of(entry.finding));
    entry.other_places.erase("");
    order.push_back(&entry);
  }
  std::ranges::sort(order, {}, [](const Entry* entry) { return sort_key(*entry); });
  gather_groups(order);
  std::vector<Entry> sorted;
  sorted.reserve(order.size());
  for (Entry* entry : order) sorted.push_back(std::move(*entry));
  digest_.entries = std::move(sorted);
  return std::move(digest_);
}

}  // namespace viewsan::tools::report
