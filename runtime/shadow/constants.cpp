#include "shadow/constants.hpp"

#include "base/modules.hpp"

namespace viewsan::rt {
namespace {

constinit std::vector<Range> segments;

}  // namespace

void Constants::init() {
  pages_ = reserve_array<std::atomic<bool>>(kUserSpace / kPageSize, "shadow memory");
  for (const Module& module : loaded_modules()) {
    for (const Range segment : module.constants) mark(segments.emplace_back(segment), true);
    for (const Range segment : module.data) mark(segment, false);
  }
}

void Constants::withdraw(Range range) {
  for (const Range segment : segments) mark(segment & range, false);
}

void Constants::mark(Range range, bool is_constant) {
  if (range.empty()) return;
  for (Address page = range.begin / kPageSize; page <= (range.end - 1) / kPageSize; ++page) {
    if (pages_[page] != is_constant) pages_[page] = is_constant;
  }
}

}  // namespace viewsan::rt
