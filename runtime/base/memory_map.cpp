#include "base/memory_map.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>

#include <cstdlib>

#include "base/kernel.hpp"
#include "base/text_file.hpp"

namespace viewsan::rt {
namespace {

// Below this, reading pages that were never touched is cheaper than asking which ones were.
constexpr Size kSparseThreshold = 256 * kKiB;
constexpr u64 kPresentOrSwapped = u64{3} << 62;

// No list of mappings shows the end of a file, a protection key or a guard within a mapping.
void add_readable(Range range, std::vector<Range>& parts) {
  for_each_piece(range, kPageSize, [&](Range page) {
    if (!kernel_can_read(page.begin)) return;
    if (parts.empty() || parts.back().end != page.begin) parts.push_back(page);
    parts.back().end = page.end;
  });
}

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
  if (areas_.empty()) areas_.push_back({{kPageSize, ~Address{0}}, true, true});
  struct sysinfo machine{};
  kernel(SYS_sysinfo, &machine);
  is_swapping_ = machine.freeswap != machine.totalswap;
}

MemoryMap::~MemoryMap() { kernel(SYS_close, page_table_); }

std::vector<Range> MemoryMap::written_parts(Range range) const {
  std::vector<Range> parts;
  for (auto area = std::ranges::upper_bound(areas_, range.begin, {},
                                            [](const Area& each) { return each.extent.end; });
       area != areas_.end() && area->extent.begin < range.end; ++area) {
    if (!area->readable) continue;
    const Range part = area->extent & range;
    if (area->file_backed || part.size() >= kSparseThreshold) {
      add_resident(part, parts);
    } else {
      add_readable(part, parts);
    }
  }
  return parts;
}

// A process that has changed its user may not read its page table. `mincore` needs no right, but
// takes a page that is swapped out for one that was never touched.
void MemoryMap::find_touched(Range pages, std::vector<u64>& touched) const {
  touched.resize(pages.size() / kPageSize);
  const Size bytes = touched.size() * sizeof(u64);
  if (kernel(SYS_pread64, page_table_, touched.data(), bytes,
             pages.begin / kPageSize * sizeof(u64)) == static_cast<long>(bytes)) {
    return;
  }
  std::vector<u8> resident(touched.size());
  const bool is_known =
      !is_swapping_ && kernel(SYS_mincore, pages.begin, pages.size(), resident.data()) == 0;
  std::ranges::transform(resident, touched.begin(), [&](u8 state) {
    return !is_known || (state & 1) != 0 ? kPresentOrSwapped : 0;
  });
}

void MemoryMap::add_resident(Range range, std::vector<Range>& parts) const {
  constexpr Size kPagesAtOnce = 8192;
  std::vector<u64> touched;
  for_each_piece(range, kPagesAtOnce * kPageSize, [&](Range piece) {
    const Range pages{round_down(piece.begin, kPageSize), round_up(piece.end, kPageSize)};
    find_touched(pages, touched);
    for_each_piece(piece, kPageSize, [&](Range page) {
      if ((touched[(page.begin - pages.begin) / kPageSize] & kPresentOrSwapped) != 0)
        add_readable(page, parts);
    });
  });
}

// The kernel reads the new mask before it finds that the request makes no sense.
bool kernel_can_read(Address address) {
  constexpr int kNoRequest = -1;
  const Address word = round_down(address, sizeof(u64));
  return word != 0 && kernel(SYS_rt_sigprocmask, kNoRequest, word, nullptr, sizeof(u64)) != -EFAULT;
}

Address start_of_mapped(Address end) {
  Address start = round_down(end, kPageSize);
  for (Size step = Size{1} << 40; step >= kPageSize; step /= 2) {
    if (kernel(SYS_msync, start - step, step, MS_ASYNC) == 0) start -= step;
  }
  return start;
}

}  // namespace viewsan::rt
