#include "races/reruns.hpp"

namespace viewsan::rt {
namespace {

constexpr Size kShortestRemembered = 4 * kLineSize;
constexpr unsigned kPlaceBits = 9;

// Words only ever grow. Nothing if a line is locked, or has no cells and so cannot hit.
std::optional<u32> sum_of_words(Range range) {
  u32 sum = 0;
  const Size count = ((range.end - 1) / kLineSize) - (range.begin / kLineSize) + 1;
  for (const Line& line : std::span(&line_at(range.begin), count)) {
    const u32 word = line.word.load(std::memory_order_acquire);
    if ((word & Line::kExpanded) == 0) return std::nullopt;
    sum += word;
  }
  return sum;
}

Rerun& place_for(Thread& thread, Range range, AccessKind kind) {
  constexpr u64 kScatter = 0x9E37'79B9'7F4A'7C15;
  if (thread.reruns == nullptr) {
    thread.reruns = reserve_array<Rerun>(Size{1} << kPlaceBits, "a thread's reruns");
  }
  return thread.reruns[(range.begin + static_cast<u64>(kind)) * kScatter >> (64 - kPlaceBits)];
}

}  // namespace

bool would_all_hit(Range range, AccessKind kind) {
  if (range.size() <= 2 * kGranuleSize || range.empty()) return false;
  if (range.size() < kShortestRemembered) return hits_all_cells(range, kind);
  if (!may_be_repeat(range.end - 1, kind)) return false;
  const Section thread;
  const std::optional<u32> sum = sum_of_words(range);
  if (!thread || !sum) return false;
  const Rerun now{range, __viewsan_thread.tag, *sum, kind};
  Rerun& remembered = place_for(*thread, range, kind);
  if (remembered == now) return true;
  if (!hits_all_cells(range, kind)) return false;
  remembered = now;
  return true;
}

}  // namespace viewsan::rt
