#include "tools/report/variables.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "report/quotes.hpp"
#include "tools/report/fingerprint.hpp"

namespace viewsan::tools::report {
namespace {

using namespace rt;

std::string object_of(const Finding& finding) {
  if (finding.kind != Kind::data_race) return "";
  const Step* allocation = allocation_of(finding);
  return allocation == nullptr ? finding.global : key_of(allocation->stack, Kind::leak, finding);
}

// Empty when the race is on the whole of its object.
std::string_view offset_of(const Finding& race) {
  constexpr std::string_view kLabel = " at offset ";
  const Size label = race.headline.rfind(kLabel);
  if (label == std::string::npos) return "";
  const std::string_view rest = std::string_view(race.headline).substr(label + kLabel.size());
  return rest.substr(0, rest.find_first_not_of("0123456789"));
}

}  // namespace

Marks lasting_marks(const Finding& finding) {
  const std::string object = object_of(finding);
  if (object.empty()) return {};
  Marks marks;
  for (Size i = 0; i < std::min(finding.sites, finding.steps.size()); ++i) {
    const Stack& stack = finding.steps[i].stack;
    if (stack.empty()) continue;
    // With no fields to tell apart, any line will do. Other files may have statics of that name.
    const std::string file = std::filesystem::path(user_frame(stack)->file).filename();
    const bool is_whole = offset_of(finding).empty() && !file.empty();
    marks.insert(digits_of(
        fmt::format("{}\n{}", object, is_whole ? file : key_of(stack, finding.kind, finding))));
  }
  return marks;
}

Marks all_marks(const Finding& finding) {
  Marks marks = lasting_marks(finding);
  if (!marks.empty() && !offset_of(finding).empty()) {
    marks.insert(digits_of(fmt::format("{}\n+{}", object_of(finding), offset_of(finding))));
  }
  return marks;
}

}  // namespace viewsan::tools::report
