#include "base/memory_map.hpp"

#include <fcntl.h>

#include <cstdlib>

#include "base/kernel.hpp"
#include "base/text_file.hpp"

namespace viewsan::rt {
namespace {

// Below this, reading pages that were never touched is cheaper than asking which ones were.
constexpr Size kSparseThreshold = 256 * kKiB;
constexpr u64 kPresentOrSwapped = u64{3} << 62;

}  // namespace

MemoryMap::MemoryMap()
    : page_table_(kernel(SYS_open, "/proc/thread-self/pagemap", O_RDONLY | O_CLOEXEC)) {
  const std::string maps = read_file("/proc/thread-self/maps").value_or("");
  for (const std::string_view line : split_lines(maps)) {
    const std::string text(line);
    char* rest = nullptr;
    const Address begin = std::strtoull(text.c_str(), &rest, 16);
    const Address end = std::strtoull(rest + 1, &rest, 16);
    areas_.push_back({{begin, end}, rest[1] == 'r', line.find('/') != std::string_view::npos});
  }
}

MemoryMap::~MemoryMap() { kernel(SYS_close, page_table_); }

// A page of a file that is not resident may lie past the file's end, where reading faults.
std::vector<Range> MemoryMap::written_parts(Range range) const {
  if (areas_.empty()) return {mapped_prefix(range)};  // There is no /proc.
  std::vector<Range> parts;
  for (auto area = std::ranges::upper_bound(areas_, range.begin, {},
                                            [](const Area& each) { return each.extent.end; });
       area != areas_.end() && area->extent.begin < range.end; ++area) {
    if (!area->readable) continue;
    const Range part = area->extent & range;
    if (area->file_backed || part.size() >= kSparseThreshold) {
      add_resident(part, parts);
    } else {
      parts.push_back(part);
    }
  }
  return parts;
}

void MemoryMap::add_resident(Range range, std::vector<Range>& parts) const {
  constexpr Size kPagesAtOnce = 8192;
  std::vector<u64> pages(std::min(kPagesAtOnce, (range.size() / kPageSize) + 2));
  for_each_piece(range, kPagesAtOnce * kPageSize, [&](Range piece) {
    const Size first = piece.begin / kPageSize;
    const Size bytes = ((piece.end - 1) / kPageSize - first + 1) * sizeof(u64);
    if (kernel(SYS_pread64, page_table_, pages.data(), bytes, first * sizeof(u64)) !=
        static_cast<long>(bytes)) {
      std::ranges::fill(pages, kPresentOrSwapped);
    }
    for_each_piece(piece, kPageSize, [&](Range page) {
      if ((pages[(page.begin / kPageSize) - first] & kPresentOrSwapped) == 0) return;
      if (parts.empty() || parts.back().end != page.begin) parts.push_back(page);
      parts.back().end = page.end;
    });
  });
}

}  // namespace viewsan::rt
