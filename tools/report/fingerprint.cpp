#include "tools/report/fingerprint.hpp"

#include <fmt/format.h>

#include <cctype>

#include "report/json.hpp"
#include "report/quotes.hpp"

namespace viewsan::tools::report {
namespace {

using namespace rt;

std::string_view last_part(std::string_view path) { return path.substr(path.rfind('/') + 1); }

bool is_word(char c) { return std::isalnum(static_cast<u8>(c)) != 0 || c == '_' || c < 0; }

// Each of these kinds is a relation between equals, any of which may be the one to notice it.
bool is_symmetric(const Finding& finding) {
  return finding.kind == Kind::data_race || finding.kind == Kind::lock_order ||
         finding.kind == Kind::deadlock;
}

// Sizes, addresses and threads' numbers differ from run to run.
std::string without_numbers(std::string_view text) {
  std::string rest;
  bool in_number = false;
  for (const char c : text) {
    in_number = std::isdigit(static_cast<u8>(c)) != 0 || (in_number && is_word(c));
    if (!in_number) rest += c;
  }
  return rest;
}

// The best that is known of a frame, short of its line's number and its file's folder.
std::string frame_key(const Frame& frame, const Finding& finding) {
  const std::string function = bare_name(frame.function);
  if (frame.line == 0 && function.empty()) {
    return fmt::format("{}+{:x}", last_part(frame.module), frame.offset);
  }
  const std::string code = essence(frame.code);
  return fmt::format("{}\t{}\t{}", last_part(frame.file), function,
                     code.empty() ? fmt::format("{}\t{}", frame.column, finding.global) : code);
}

// A program that failed with no line of its own to blame is told by its name and its status.
std::string exit_key(const Finding& finding) {
  const auto program = std::ranges::find_if(
      finding.notes, [](const std::string& note) { return note.starts_with(kProgramNote); });
  const auto names_a_line = [](const Step& step) {
    return std::ranges::any_of(step.stack, is_users_frame);
  };
  if (program == finding.notes.end() || std::ranges::any_of(finding.steps, names_a_line)) return "";
  return finding.headline + '\n' + *program;
}

}  // namespace

// FNV-1a, which unlike std::hash is the same in every library.
std::string digits_of(std::string_view key) {
  u64 value = 0xCBF29CE484222325;
  for (const u8 byte : key) value = (value ^ byte) * 0x100000001B3;
  return fmt::format("{:016x}", value);
}

std::string key_of(const Stack& stack, Kind kind, const Finding& finding) {
  std::string key;
  for (const Size index : telling_frames(kind, stack))
    key += frame_key(stack[index], finding) + '\r';
  return key;
}

std::string essence(std::string_view code) {
  std::string kept;
  for (const u8 byte : code.substr(0, code.find("//"))) {
    if (byte > ' ' && byte < 0x7F) kept += static_cast<char>(byte);
  }
  return kept;
}

// Scopes and arguments are left out because they are not stable: lambdas are numbered in the order
// of the file, any instance of a template may be the one reported, and an inlined function's
// line tables have only the bare name.
std::string bare_name(std::string_view function) {
  constexpr std::string_view kOperator = "operator";
  constexpr std::string_view kQualifiers[] = {"const", "volatile"};
  std::string_view name;
  int depth = 0;
  for (Size at = 0; at < function.size();) {
    Size end = at;
    while (end < function.size() && is_word(function[end])) ++end;
    const std::string_view word = function.substr(at, end - at);
    if (word.empty()) {
      const char c = function[end++];
      if (c == '.' && depth == 0) break;  // As in "f.cold".
      depth += int{c == '(' || c == '<' || c == '[' || c == '{'};
      depth -= int{depth > 0 && (c == ')' || c == '>' || c == ']' || c == '}')};
    } else if (word == kOperator) {
      if (depth == 0) name = word;
      // The operator's own signs are no brackets, and the words of its type no name.
      end = std::min(function.find('(', end), function.size());
    } else if (depth == 0 && std::ranges::count(kQualifiers, word) == 0) {
      name = word;
    }
    at = end;
  }
  return std::string(name);
}

Fingerprint fingerprint_of(const Finding& finding) {
  Fingerprint result;
  std::vector<std::string> sites;
  for (Size i = 0; i < std::min(finding.sites, finding.steps.size()); ++i) {
    const Stack& stack = finding.steps[i].stack;
    sites.push_back(key_of(stack, finding.kind, finding));
    for (const Size index : telling_frames(finding.kind, stack)) {
      result.lacks_source |= stack[index].line != 0 && stack[index].code.empty();
    }
  }
  if (is_symmetric(finding) && !sites.empty()) {
    result.main_step = std::ranges::min_element(sites) - sites.begin();
    std::ranges::sort(sites);
  }
  if (std::ranges::all_of(sites, &std::string::empty)) sites = {without_numbers(finding.headline)};
  const std::string_view subject =
      finding.kind == Kind::leak ? kSubjectNames[static_cast<Size>(finding.subject)] : "";
  result.coarse_digits =
      digits_of(fmt::format("{}\n{}\n{}", name_of(finding.kind), subject, fmt::join(sites, "\n")));
  const std::string exit = exit_key(finding);
  result.digits = exit.empty() ? result.coarse_digits : digits_of(exit);
  return result;
}

}  // namespace viewsan::tools::report
