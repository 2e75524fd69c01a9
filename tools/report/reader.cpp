#include "tools/report/reader.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/text_file.hpp"
#include "report/json.hpp"
#include "tools/report/decode.hpp"
#include "tools/report/files.hpp"

namespace viewsan::tools::report {
namespace {

using Json = nlohmann::json;
using rt::kJsonOpening;
using rt::Size;

// Whether the text is how a report begins, and all that is wrong with it is that it ends.
bool is_cut_short(std::string_view text) {
  if (!text.starts_with(kJsonOpening)) return kJsonOpening.starts_with(text);
  try {
    std::ignore = Json::parse(text);
  } catch (const Json::parse_error& error) {
    return error.byte > text.size();
  } catch (const Json::out_of_range&) {
    return false;
  }
  return false;
}

class Reader {
 public:
  Reader(const std::string& name, const std::function<void(rt::Finding)>& take, const Warn& warn)
      : name_(name), take_(take), warn_(warn) {}

  // A process that was killed leaves no line end, so `cat`, or the next process with its number,
  // may have put further reports on the line. Inside a string, the opening's quotes are escaped.
  void read_line(std::string_view line) {
    ++number_;
    while (line.ends_with('\r')) line.remove_suffix(1);
    // After a power cut, a file may end in zeros where its last bytes should be.
    const bool lost_bytes = line.ends_with('\0') && (has_reports_ || line.starts_with('{'));
    if (lost_bytes) line = line.substr(0, line.find_last_not_of('\0') + 1);
    line = rt::trim(line);
    if (line.empty() && lost_bytes) skip();
    if (line.empty() || read_whole(line)) return;
    while (!line.empty()) {
      const std::string_view part = line.substr(0, line.find(kJsonOpening, 1));
      line.remove_prefix(part.size());
      if (read_whole(part)) continue;
      if (!is_cut_short(part) || (part == "{" && !has_reports_ && !is_last_)) refuse(part);
      skip();
    }
  }

  void expect_last_line() { is_last_ = true; }

 private:
  bool read_whole(std::string_view text) {
    // The parser would take a zero for the end of the text.
    if (text.find('\0') != std::string_view::npos) return false;
    Json json = Json::parse(text, nullptr, false);
    if (json.is_discarded()) return false;
    if (!json.contains("version") || !json["version"].is_number_unsigned()) refuse(text);
    if (json["version"] > rt::kJsonVersion) {
      fail(
          fmt::format("this report has version {}, but this viewsan reads version {}. Use the "
                      "viewsan that the program was built with, or a newer one",
                      json["version"].dump(), rt::kJsonVersion));
    }
    if (json["version"] != rt::kJsonVersion || !json.contains("kind")) refuse(text);
    try {
      take_(decode(json));
    } catch (const BadValue& error) {
      fail(error.what());
    }
    return has_reports_ = true;
  }

  void skip() const {
    warn_(fmt::format("{}:{}: skipped a truncated report; its run may have been killed", name_,
                      number_));
  }

  [[noreturn]] void refuse(std::string_view text) const {
    if (has_reports_ || (text.starts_with(kJsonOpening) && !Json::accept(text))) {
      fail("this line is damaged, or is not a report");
    }
    const char* advice = "Reports are the files that VIEWSAN_OPTIONS=json_path=P writes";
    if (text == "{" || text.starts_with('[')) advice = "Each report is one JSON object on one line";
    if (text.starts_with("\x1F\x8B") || text.starts_with("PK\3\4")) advice = "Unpack it first";
    throw BadFile(fmt::format("{} is not a report file (line {}). {}", name_, number_, advice));
  }

  [[noreturn]] void fail(std::string_view message) const {
    throw BadFile(fmt::format("{}:{}: {}", name_, number_, message));
  }

  const std::string& name_;
  const std::function<void(rt::Finding)>& take_;
  const Warn& warn_;
  Size number_ = 0;
  bool has_reports_ = false;
  bool is_last_ = false;
};

}  // namespace

void read_reports(const std::string& name, std::string_view text,
                  const std::function<void(rt::Finding)>& take, const Warn& warn) {
  Reader reader(name, take, warn);
  const char line_end = text.find('\n') == std::string_view::npos ? '\r' : '\n';
  while (!text.empty()) {
    const std::string_view line = text.substr(0, text.find(line_end));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (text.empty()) reader.expect_last_line();
    reader.read_line(line);
  }
}

}  // namespace viewsan::tools::report
