// mmap and its kin.
#include "checks/mappings.hpp"

#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/stat.h>

#include "intercept/table.hpp"
#include "resources/roots.hpp"

namespace viewsan::rt {
namespace {

// Each mapping of a device may be memory of its own, as with /dev/zero.
std::optional<FilePlace> shared_place(int flags, int file, off_t offset) {
  struct stat status{};
  if ((flags & (MAP_SHARED | MAP_ANONYMOUS)) != MAP_SHARED ||
      kernel(SYS_fstat, file, &status) != 0 || !S_ISREG(status.st_mode)) {
    return std::nullopt;
  }
  return FilePlace{{status.st_dev, status.st_ino}, static_cast<u64>(offset)};
}

}  // namespace

VIEWSAN_WRAP(void*, mmap, void* hint, Size size, int protection, int flags, int file,
             off_t offset) {
  const Section thread;
  void* start = real(hint, size, protection, flags, file, offset);
  if (thread && start != MAP_FAILED) {
    mapping_made(*thread, Range::of(start, size), shared_place(flags, file, offset), Caller());
  }
  return start;
}
VIEWSAN_ALIAS(mmap64, mmap);

VIEWSAN_WRAP(int, munmap, void* start, Size size) {
  const Section thread;
  const bool is_valid = size != 0 && size >> 47 == 0 && address_of(start) % kPageSize == 0;
  if (thread && is_valid) mapping_removed(*thread, Range::of(start, size), Caller());
  return real(start, size);
}

VIEWSAN_WRAP(void*, mremap, void* old, Size old_size, Size size, int flags, void* target) {
  const Section thread;
  void* start = real(old, old_size, size, flags, target);
  const Range moved = Range::of(old, (flags & MREMAP_DONTUNMAP) != 0 ? 0 : old_size);
  if (thread && start != MAP_FAILED)
    mapping_moved(*thread, moved, Range::of(start, size), Caller());
  return start;
}

VIEWSAN_WRAP(void*, shmat, int segment, const void* hint, int flags) {
  const Section thread;
  void* start = real(segment, hint, flags);
  shmid_ds status{};
  if (thread && start != MAP_FAILED && kernel(SYS_shmctl, segment, IPC_STAT, &status) == 0) {
    segment_attached(Range::of(start, status.shm_segsz), segment);
  }
  return start;
}

VIEWSAN_WRAP(int, shmdt, const void* start) {
  const Section thread;
  const int error = real(start);
  if (thread && error == 0) segment_detached(*thread, address_of(start));
  return error;
}

VIEWSAN_BEFORE(sbrk, long /*increment*/) { note_first_break(); }
VIEWSAN_BEFORE(brk, Memory /*end*/) { note_first_break(); }

// Locking all would fill the terabytes that are reserved for shadow memory, so nothing is locked.
VIEWSAN_REPLACE(int, mlockall, int flags) {
  if ((flags & (MCL_CURRENT | MCL_FUTURE)) != 0) return 0;
  errno = EINVAL;
  return -1;
}

VIEWSAN_WRAP(int, mprotect, void* start, Size size, int protection) {
  const Section not_during_a_leak_scan;
  if ((protection & PROT_WRITE) != 0) Constants::withdraw(Range::of(start, size));
  return real(start, size, protection);
}

}  // namespace viewsan::rt
