// The captures of reports in <viewsan/viewsan.h>.
#include <viewsan/viewsan.h>

#include "checks/descriptors.hpp"
#include "checks/memory.hpp"
#include "report/capture.hpp"
#include "threads/section.hpp"

using namespace viewsan::rt;

struct viewsan_capture : Capture {  // NOLINT(readability-identifier-naming)
  using Capture::Capture;
};

namespace {

std::optional<Kind> kind_named(std::string_view name) {
  for (u8 kind = 0; kind < kKindCount; ++kind) {
    if (name_of(Kind{kind}) == name) return Kind{kind};
  }
  return std::nullopt;
}

}  // namespace

viewsan_capture* viewsan_capture_begin(const char* expected_kind) {
  const Section section;
  const auto kind = expected_kind == nullptr ? std::nullopt : kind_named(expected_kind);
  if (expected_kind != nullptr && !kind) return nullptr;
  // A second close is held back in case a sweep follows, and belongs to what came before.
  report_suspected_closes();
  forget_meetings();
  return new viewsan_capture(kind);
}

void viewsan_capture_end(viewsan_capture* capture) {
  const Section section;
  // What it expected has not been shown, and must be if it happens again.
  forget_meetings();
  delete capture;
}

int viewsan_capture_read(viewsan_capture* capture, Size index, viewsan_report* report) {
  const Section section;
  if (capture == nullptr) return 0;
  report_suspected_closes();
  const CapturedReport* found = capture->at(index);
  if (found == nullptr) return 0;
  *report = {found->kind.c_str(), found->text.c_str(), found->file.c_str(), found->line};
  return 1;
}
