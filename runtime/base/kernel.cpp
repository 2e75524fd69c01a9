#include "base/kernel.hpp"

#include <fcntl.h>
#include <sys/mman.h>

#include <array>
#include <atomic>
#include <cstring>
#include <ctime>

#include "base/limits.hpp"

namespace viewsan::rt {

u64 monotonic_ms() {
  timespec now{};
  kernel(SYS_clock_gettime, CLOCK_MONOTONIC, &now);
  return (now.tv_sec * 1000) + (now.tv_nsec / 1000000);
}

void sleep_us(long microseconds) {
  const timespec duration{microseconds / 1000000, microseconds % 1000000 * 1000};
  kernel(SYS_nanosleep, &duration, nullptr);
}

void exit_now(int status) {
  for (;;) kernel(SYS_exit_group, status);
}

bool write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const long written = kernel(SYS_write, descriptor, bytes.data(), bytes.size());
    if (written == -EAGAIN) sleep_us(1000);
    if (written == -EINTR || written == -EAGAIN) continue;
    if (written <= 0) {
      errno = written < 0 ? static_cast<int>(-written) : EIO;
      return false;
    }
    bytes.remove_prefix(written);
  }
  return true;
}

std::optional<std::string> read_file(const std::string& path) {
  const long file = kernel(SYS_open, path.c_str(), O_RDONLY | O_CLOEXEC);
  long count = file;
  std::string text;
  if (file >= 0) {
    std::array<char, kPageSize> buffer{};
    while ((count = kernel(SYS_read, file, buffer.data(), buffer.size())) > 0 || count == -EINTR) {
      text.append(buffer.data(), std::max(count, 0L));
    }
    kernel(SYS_close, file);
  }
  if (count == 0) return text;
  errno = static_cast<int>(-count);
  return std::nullopt;
}

namespace {

Address map_anew(Size size, const char* purpose) {
  long start = 0;
  do {
    start = kernel(SYS_mmap, nullptr, size, PROT_READ | PROT_WRITE,
                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  } while (start < 0 && lift_memory_limits());
  if (start < 0) out_of_memory(size, purpose);
  kernel(SYS_madvise, start, size, MADV_DONTDUMP);
  // Where huge pages are the default, each scattered touch would cost 2 MiB.
  kernel(SYS_madvise, start, size, MADV_NOHUGEPAGE);
  return start;
}

}  // namespace

// What each thread needs is cut from slabs, since a mapping holds up the page faults of all others.
Address reserve(Size size, const char* purpose) {
  constexpr Size kSlabSize = 256 * kMiB;
  static constinit std::atomic<Address> next = 0;  // A multiple of the slab size when none is left.
  size = round_up(size, kPageSize);
  if (size > kSlabSize / 64) return map_anew(size, purpose);
  for (Address start = next; size <= -start % kSlabSize;) {
    if (next.compare_exchange_weak(start, start + size)) return start;
  }
  const Address slab = round_up(map_anew(2 * kSlabSize, purpose), kSlabSize);
  next = slab + size;
  return slab;
}

void populate(Range pages) { kernel(SYS_madvise, pages.begin, pages.size(), MADV_POPULATE_WRITE); }

void prefer_huge_pages(Range pages) {
  kernel(SYS_madvise, pages.begin, pages.size(), MADV_HUGEPAGE);
}

void use_huge_pages(Range pages) {
  constexpr int kCollapse = 25;  // MADV_COLLAPSE, which glibc 2.36 does not name.
  prefer_huge_pages(pages);
  kernel(SYS_madvise, pages.begin, pages.size(), kCollapse);
}

void discard(Range pages) {
  if (kernel(SYS_madvise, pages.begin, pages.size(), MADV_DONTNEED) == 0) return;
  std::memset(pointer_to(pages.begin), 0, pages.size());  // The pages are locked in memory.
}

Range mapped_prefix(Range range) {
  const Address start = round_down(range.begin, kPageSize);
  const auto is_mapped = [&](Size pages) {
    return kernel(SYS_msync, start, pages * kPageSize, MS_ASYNC) == 0;
  };
  if (range.begin < range.end && is_mapped(((range.end - 1 - start) / kPageSize) + 1)) return range;
  Size pages = 0;
  for (Size step = Size{1} << 34; step != 0; step /= 2) {
    if (is_mapped(pages + step)) pages += step;
  }
  const Address end = start + (pages * kPageSize);
  return {range.begin, range.end < range.begin ? end : std::min(end, range.end)};
}

}  // namespace viewsan::rt
