#include "tools/report/sources.hpp"

#include <climits>
#include <filesystem>
#include <set>

#include "base/text_file.hpp"
#include "report/quotes.hpp"
#include "tools/report/files.hpp"
#include "tools/report/fingerprint.hpp"

namespace viewsan::tools::report {
namespace {

namespace fs = std::filesystem;

bool is_file(const fs::path& path) {
  std::error_code ignored;
  return fs::is_regular_file(path, ignored);
}

bool is_systems(std::string_view path) {
  constexpr std::string_view kFolders[] = {"/usr/include/", "/usr/lib/", "/usr/local/include/"};
  return std::ranges::any_of(kFolders, [&](auto folder) { return path.starts_with(folder); });
}

bool is_named_as_source(const fs::path& path) {
  constexpr std::string_view kEndings[] = {".c", ".cc", ".cpp", ".cxx",
                                           ".h", ".hh", ".hpp", ".hxx"};
  return std::ranges::count(kEndings, path.extension().native()) != 0;
}

}  // namespace

std::string find_source_root(const std::optional<std::string>& given) {
  std::error_code ignored;
  if (given) {
    if (!fs::is_directory(*given, ignored)) throw BadFile("--source-root: no folder " + *given);
    return fs::canonical(*given);
  }
  for (fs::path at = fs::current_path(); at.has_relative_path(); at = at.parent_path()) {
    if (fs::exists(at / ".git", ignored)) return at;
  }
  return fs::current_path();
}

void Sources::adopt(rt::Finding& finding) {
  if (finding.hint) shorten_places(finding.hint->observation, finding);
  for (std::string& note : finding.notes) shorten_places(note, finding);
  for (rt::Step& step : finding.steps) {
    adopt(step.stack);
    adopt(step.thread.started_at);
  }
  for (rt::HistoryEntry& entry : finding.history) adopt(entry.site);
  for (rt::LaneEvent& event : finding.lanes.events) adopt(event.site);
  if (finding.schedule) {
    for (rt::ScheduleStep& step : finding.schedule->steps) adopt(step.site);
  }
  for (rt::Frame* frame : rt::quoted_frames(finding)) {
    if (!frame->code.empty()) continue;
    if (const auto lines = lines_at(*frame); !lines.empty()) {
      frame->code = rt::quote(lines[frame->line - 1]);
    }
  }
}

void Sources::adopt(rt::Stack& stack) {
  for (rt::Frame& frame : stack) frame.file = located(frame.file);
}

// A sentence names places by the paths of its run. The sites tell where that run's checkout was.
void Sources::shorten_places(std::string& sentence, const rt::Finding& finding) {
  for (const rt::Step& step : finding.steps) {
    const rt::Frame* site = rt::user_frame(step.stack);
    if (site == nullptr || !site->file.starts_with('/')) continue;
    const std::string_view rest = shown(located(site->file));
    if (rest.starts_with('/') || !site->file.ends_with(rest)) continue;
    const std::string top = ' ' + site->file.substr(0, site->file.size() - rest.size());
    if (top == " /") continue;
    std::string shorter;
    Size from = 0;
    for (Size at = 0; (at = sentence.find(top, from)) != std::string::npos;
         from = at + top.size()) {
      shorter.append(sentence, from, at + 1 - from);
    }
    sentence = shorter.append(sentence, from);
  }
}

const std::string& Sources::located(const std::string& path) {
  const auto [entry, is_new] = located_.try_emplace(path);
  if (is_new) entry->second = locate(path);
  return entry->second;
}

std::string_view Sources::shown(std::string_view path) const {
  const Size slash = root_ == "/" ? 0 : root_.size();
  const bool is_below = path.starts_with(root_) && path.size() > slash + 1 && path[slash] == '/';
  return is_below && (slash != 0 || !is_systems(path)) ? path.substr(slash + 1) : path;
}

// A library's `src/util.h` is not the project's. That can be told only if both are at hand.
bool Sources::is_unrelated(const std::string& path, const std::string& ours) {
  const auto lines_of = [&](const std::string& file) {
    std::set<std::string> lines;
    for (const std::string_view line : load(file).lines) lines.insert(essence(line));
    std::erase_if(lines, [](const std::string& line) { return line.size() <= 2; });
    return lines;
  };
  const std::set<std::string> theirs = lines_of(path);
  if (theirs.empty()) return false;
  const Size shared = std::ranges::count_if(
      lines_of(ours), [&](const std::string& line) { return theirs.contains(line); });
  return 2 * shared < theirs.size();
}

// Another checkout's file is the one here that shares the longest ending with it.
std::string Sources::locate(const std::string& path) {
  std::string normal = fs::path(path).lexically_normal();
  if (normal.empty() || is_inside(normal) || is_systems(normal) || normal.size() > PATH_MAX) {
    return normal;
  }
  for (std::string_view rest = normal;; rest.remove_prefix(rest.find('/') + 1)) {
    if (!rest.starts_with('/') && !rest.starts_with("../")) {
      std::string ours = fs::path(root_) / rest;
      if (is_file(ours) && (!normal.starts_with('/') || !is_unrelated(normal, ours))) return ours;
    }
    if (rest.find('/') == std::string_view::npos) return normal;
  }
}

// A report may come from anywhere and its page may be published, so it must not be able to draw
// just any file of this machine into the page.
const Sources::File& Sources::load(const std::string& path) {
  const auto [entry, is_new] = files_.try_emplace(path);
  File& file = entry->second;
  if (!is_new) return file;
  std::error_code error;
  const std::string real = fs::canonical(path, error);
  if (error || !is_file(real) || fs::file_size(real, error) > rt::kLargestSource) return file;
  const std::string_view below = shown(real);
  file.is_projects = is_inside(real) && !below.starts_with('.') && below.find("/.") == below.npos;
  if (!file.is_projects && !is_named_as_source(real)) return file;
  try {
    file.text = read_text(real);
  } catch (const BadFile&) {
    return file;
  }
  file.lines = rt::split_lines(file.text);
  return file;
}

std::span<const std::string_view> Sources::lines_at(const rt::Frame& frame) {
  if (frame.line <= 0) return {};
  const File& file = load(frame.file);
  if (std::cmp_greater(frame.line, file.lines.size())) return {};
  const bool fits = frame.code.empty()
                        ? file.is_projects
                        : essence(frame.code) == essence(rt::quote(file.lines[frame.line - 1]));
  return fits ? std::span(file.lines) : std::span<const std::string_view>();
}

}  // namespace viewsan::tools::report
