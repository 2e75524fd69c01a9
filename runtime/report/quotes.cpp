#include "report/quotes.hpp"

#include "base/text_file.hpp"

namespace viewsan::rt {
namespace {

constexpr Size kLongestQuote = 400;
// Every leak of a program may come from the one line in its wrapper of `malloc`.
constexpr Size kFramesOfALeak = 3;

}  // namespace

bool is_users_frame(const Frame& frame) { return library_frames({frame}).empty(); }

std::vector<Size> telling_frames(Kind kind, const Stack& stack) {
  if (stack.empty()) return {};
  std::vector<Size> indices{static_cast<Size>(user_frame(stack) - stack.data())};
  if (kind != Kind::leak) return indices;
  for (Size i = indices[0] + 1; i < stack.size() && indices.size() < kFramesOfALeak; ++i) {
    if (is_users_frame(stack[i])) indices.push_back(i);
  }
  return indices;
}

const Step* allocation_of(const Finding& race) {
  if (race.kind != Kind::data_race) return nullptr;
  const auto found = std::ranges::find_if(race.steps, [](const Step& step) {
    return step.action == "Allocated" || step.action == "Mapped";
  });
  return found == race.steps.end() ? nullptr : &*found;
}

std::vector<Frame*> quoted_frames(Finding& finding) {
  std::vector<Frame*> frames;
  const Step* allocation = allocation_of(finding);
  for (Size i = 0; i < finding.steps.size(); ++i) {
    Step& step = finding.steps[i];
    if (i >= finding.sites && &step != allocation) continue;
    const Kind kind = &step == allocation ? Kind::leak : finding.kind;
    for (const Size index : telling_frames(kind, step.stack)) frames.push_back(&step.stack[index]);
  }
  return frames;
}

std::string quote(std::string_view line) {
  return std::string(trim(line).substr(0, kLongestQuote));
}

}  // namespace viewsan::rt
