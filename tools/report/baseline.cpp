#include "tools/report/baseline.hpp"

#include <fmt/core.h>

#include <cctype>
#include <charconv>
#include <filesystem>

#include "base/text_file.hpp"
#include "report/text.hpp"
#include "tools/report/files.hpp"
#include "tools/report/fingerprint.hpp"

namespace viewsan::tools::report {
namespace {

constexpr std::string_view kTitle = "viewsan-baseline";
constexpr Size kDigits = 16;

bool says_nothing(std::string_view line) { return line.empty() || line.starts_with('#'); }

bool is_baseline(std::string_view text) {
  for (const std::string_view line : rt::split_lines(text)) {
    if (!says_nothing(rt::trim(line))) return rt::trim(line).starts_with(kTitle);
  }
  return false;
}

void check_version(const std::string& where, std::string_view rest) {
  rest = rt::trim(rest.substr(0, rest.find('#')));
  int version = 0;
  const char* end = std::from_chars(rest.begin(), rest.end(), version).ptr;
  if (end != rest.end() || version < 1) {
    throw BadFile(fmt::format("{}: expected '{} {}'", where, kTitle, kFingerprintVersion));
  }
  if (version == kFingerprintVersion) return;
  throw BadFile(
      fmt::format("{}: this baseline has version {}, but this viewsan reads version {}. Use a "
                  "newer viewsan, or write the baseline again",
                  where, version, kFingerprintVersion));
}

std::string fingerprint_on(const std::string& where, std::string_view line) {
  std::string word;
  for (const rt::u8 c : line) {
    if (std::isalnum(c) == 0) break;
    word += static_cast<char>(std::tolower(c));
  }
  if (word.size() != kDigits || word.find_first_not_of("0123456789abcdef") != word.npos) {
    throw BadFile(fmt::format("{}: expected a fingerprint of {} hexadecimal digits, not '{}'",
                              where, kDigits, line.substr(0, 2 * kDigits)));
  }
  return word;
}

// A line's first word is a fingerprint, and then `+` and a mark for each that it has.
void read_entry(const std::string& where, std::string_view line, Baseline& into) {
  into.fingerprints.insert(fingerprint_on(where, line));
  for (line.remove_prefix(kDigits); line.starts_with('+'); line.remove_prefix(kDigits)) {
    line.remove_prefix(1);
    into.marks.insert(fingerprint_on(where, line));
  }
}

std::string first_word(const Entry& entry) {
  Marks all;
  for (const Marks& marks : entry.variables) all.insert(marks.begin(), marks.end());
  std::string word = entry.fingerprint;
  for (const std::string& mark : all) word += '+' + mark;
  return word;
}

bool is_on_known_variables(const Entry& entry, const Baseline& baseline) {
  return std::ranges::all_of(entry.variables, [&](const Marks& marks) {
    return std::ranges::any_of(
        marks, [&](const std::string& mark) { return baseline.marks.contains(mark); });
  });
}

}  // namespace

Baseline parse_baseline(const std::string& name, std::string_view text) {
  if (!is_baseline(text)) {
    throw BadFile(
        fmt::format("{} is not a baseline, which begins with '{} {}'. "
                    "--write-baseline makes one",
                    name, kTitle, kFingerprintVersion));
  }
  Baseline baseline;
  for (Size number = 0; std::string_view line : rt::split_lines(text)) {
    const std::string where = fmt::format("{}:{}", name, ++number);
    line = rt::trim(line);
    if (line.starts_with(kTitle)) {
      check_version(where, line.substr(kTitle.size()));
    } else if (!says_nothing(line)) {
      read_entry(where, line, baseline);
    }
  }
  return baseline;
}

// Neither the lines nor their order depend on line numbers, so moving code changes nothing here.
std::string render_baseline(const Digest& digest, const Sources& sources) {
  std::set<std::pair<std::string, std::string>> lines;
  for (const Entry& entry : digest.entries) {
    std::string label(name_of(entry.finding.kind));
    if (const rt::Frame* frame = entry.main_frame(); frame != nullptr && !frame->file.empty()) {
      label += fmt::format(" {} in {}", sources.shown(frame->file), bare_name(frame->function));
    }
    lines.emplace(rt::printable(label), first_word(entry));
  }
  std::string text = fmt::format(
      "{} {}\n# Findings that `viewsan report --baseline` accepts. Only a line's first word "
      "counts.\n",
      kTitle, kFingerprintVersion);
  for (const auto& [label, word] : lines) text += fmt::format("{} {}\n", word, label);
  return text;
}

// `--write-baseline reports/*` takes the first report for the baseline's name.
void save_baseline(const std::string& path, const std::string& text) {
  std::error_code ignored;
  if (std::filesystem::exists(path, ignored)) {
    const std::string old =
        std::filesystem::is_regular_file(path, ignored) ? read_text(path) : "not a file";
    if (!old.empty() && !is_baseline(old)) {
      throw BadFile(fmt::format("{} is not a baseline, so --write-baseline leaves it alone", path));
    }
  }
  replace_file(path, text);
}

void compare(Digest& digest, const Baseline& baseline) {
  std::set<std::string> not_seen = baseline.fingerprints;
  for (Entry& entry : digest.entries) {
    entry.is_known = is_on_known_variables(entry, baseline);
    for (const std::string& fingerprint : {entry.fingerprint, entry.coarse_fingerprint}) {
      entry.is_known |= baseline.fingerprints.contains(fingerprint);
      not_seen.erase(fingerprint);
    }
  }
  digest.has_baseline = true;
  digest.not_seen = not_seen.size();
}

}  // namespace viewsan::tools::report
