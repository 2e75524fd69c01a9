#include "explore/sessions/replay.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <boost/crc.hpp>
#include <cstring>

#include "arch/assembler.hpp"
#include "base/log.hpp"
#include "base/text_file.hpp"
#include "explore/sessions/narration.hpp"
#include "report/reporter.hpp"
#include "report/text.hpp"

namespace viewsan::rt::explore {
namespace {

u32 executable_checksum() {
  static const u32 checksum = [] {
    const std::string bytes = read_file("/proc/self/exe").value_or("");
    boost::crc_32_type crc;
    crc.process_bytes(bytes.data(), bytes.size());
    return crc.checksum();
  }();
  return checksum;
}

std::string quoted_for_shell(std::string_view word) {
  const auto is_plain = [](u8 each) {
    return std::isalnum(each) != 0 || std::strchr("%+,-./:=@_", each) != nullptr;
  };
  if (!word.empty() && std::ranges::all_of(word, is_plain)) return std::string(word);
  const bool has_controls = printable(word) != word;
  std::string text;
  for (const char each : word) {
    if (has_controls && (each == '\\' || each == '\'')) text += '\\';
    text += each == '\'' && !has_controls ? "'\\''" : std::string(1, each);
  }
  return fmt::format("{}'{}'", has_controls ? "$" : "", printable(text));
}

// A mail or an editor may have wrapped it.
std::string token_in(const std::string& path) {
  const std::optional<std::string> bytes = read_file(path);
  if (!bytes) {
    fatal(fmt::format("cannot read the replay token in '{}': {}", printable(path),
                      strerrordesc_np(errno)));
  }
  const std::string text = decode_text(*bytes).value_or("");
  std::string token;
  for (const std::string_view line : split_lines(text)) token += trim(line);
  return token;
}

}  // namespace

Token token_of(const Record& record, const Limits& limits, u32 subject) {
  return {.executable = executable_checksum(),
          .subject = subject,
          .model = options().model,
          .leaks = options().leaks,
          .ends_soon = limits.ends_soon,
          .stalled = record.stalled,
          .steps = record.step_limit,
          .kind = record.kind,
          .checksum = record.checksum(),
          .deviations = {record.deviations.begin(), record.deviations.end()},
          .hold_up_ms = limits.hold_up_ms,
          .racing_sites = limits.racing_sites};
}

Finding with_schedule(Finding finding, u32 subject) {
  if (finding.schedule) return finding;
  const Execution& run = execution();
  const Record& record = run.record();
  finding.schedule = {narrate(run, finding), encode(token_of(record, run.limits(), subject))};
  if (record.outside_source != nullptr || record.stalled) {
    finding.notes.push_back(likely_cause_of_divergence(record) +
                            ", so a replay may go another way.");
  }
  return finding;
}

std::string handy_form_of(std::string token) {
  constexpr Size kLongestHandy = 1000;
  constexpr Size kNameDigits = 8;
  if (token.size() <= kLongestHandy) return token;
  const std::string path = fmt::format("{}/viewsan-{}.token", text_style().directory,
                                       token.substr(token.size() - kNameDigits));
  const long file =
      kernel(SYS_open, path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0666);
  const bool is_written = file >= 0 && write_all(static_cast<int>(file), token + '\n');
  kernel(SYS_close, file);
  if (is_written) return '@' + path;
  warn(fmt::format("cannot write the replay token to {}, so here it is in full", printable(path)));
  return token;
}

void print_replay_line(std::string_view token) {
  std::string line = fmt::format("viewsan replay {} --", quoted_for_shell(token));
  const std::string words = read_file("/proc/self/cmdline").value_or("PROGRAM");
  for (Size start = 0; start < words.size(); start += std::strlen(&words[start]) + 1) {
    line += ' ' + quoted_for_shell(&words[start]);
  }
  print("To run this execution again:\n" + line);
}

Token accept_token(std::string_view text) {
  std::variant<Token, std::string> decoded =
      decode(text.starts_with('@') ? token_in(std::string(text.substr(1))) : std::string(text));
  if (const auto* problem = std::get_if<std::string>(&decoded)) fatal(*problem);
  if (std::get<Token>(decoded).executable != executable_checksum()) {
    fatal(
        "the replay token is from another executable, or this one has been built again. Explore it "
        "anew");
  }
  return std::get<Token>(std::move(decoded));
}

void adopt_options(const Token& token) {
  options().model = token.model;
  options().leaks = token.leaks;
  select_model(token.model == ModelName::cosmo);
}

Limits limits_of(const Token& token) {
  return {.steps = token.steps,
          .ends_soon = token.ends_soon,
          .hold_up_ms = token.hold_up_ms,
          .racing_sites = token.racing_sites};
}

bool matches(const Record& record, const Token& token) {
  return record.ending == Ending::failed && record.kind == token.kind &&
         record.checksum() == token.checksum;
}

std::string describe_divergence(const Record& record, const Token& token) {
  const std::string_view kind = name_of(token.kind);
  if (record.ending != Ending::failed) {
    return fmt::format("the replay diverged: it ended without the token's {}. {}", kind,
                       likely_cause_of_divergence(record));
  }
  return fmt::format("the replay diverged: it fails, but not by the steps of the token's {}. {}",
                     kind, likely_cause_of_divergence(record));
}

}  // namespace viewsan::rt::explore

[[gnu::noinline]] void viewsan_on_failure() { viewsan::rt::arch::keep(); }
