// mmap and its kin.
#include "checks/mappings.hpp"

#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/stat.h>

#include "intercept/rows.hpp"
#include "libraries/rings.hpp"
#include "resources/roots.hpp"

namespace viewsan::rt {
namespace {

// Each mapping of a device may be memory of its own, as with /dev/zero.
std::optional<FilePlace> shared_place(int flags, int file, u64 offset) {
  struct stat status{};
  if ((flags & (MAP_SHARED | MAP_ANONYMOUS)) != MAP_SHARED ||
      kernel(SYS_fstat, file, &status) != 0 || !S_ISREG(status.st_mode)) {
    return std::nullopt;
  }
  return FilePlace{{status.st_dev, status.st_ino}, offset};
}

bool is_mapping(Word result) { return pointer_to(result) != MAP_FAILED; }

}  // namespace

VIEWSAN_AROUND(mmap) {
  const Section thread;
  const Word start = real(a, b, c, d, e, f);
  if (thread && is_mapping(start)) {
    mapping_made(*thread, {start, start + b}, shared_place(as_int(d), as_int(e), f), call.caller);
    if ((d & MAP_SHARED) != 0) libraries::file_mapped(as_int(e), f, start);
  }
  return start;
}
VIEWSAN_ALIAS(mmap64, mmap);

VIEWSAN_AROUND_SYSTEM_CALL(mmap) {
  const Section thread;
  const Word start = real(a, b, c, d, e, f);
  if (thread && is_mapping(start))
    raw_mapping_made({start, start + b}, shared_place(as_int(d), as_int(e), f));
  return start;
}

VIEWSAN_AROUND(munmap) {
  const Section thread;
  const bool is_valid = b != 0 && (a | b) >> 47 == 0 && a % kPageSize == 0;
  if (thread && is_valid) mapping_removed(*thread, {a, a + b}, call.caller);
  return real(a, b, c, d, e, f);
}

VIEWSAN_AROUND(mremap) {
  const Section thread;
  const Word start = real(a, b, c, d, e, f);
  const Range moved{a, (d & MREMAP_DONTUNMAP) != 0 ? a : a + b};
  if (thread && is_mapping(start)) mapping_moved(*thread, moved, {start, start + c}, call.caller);
  return start;
}

VIEWSAN_AROUND(shmat) {
  const Section thread;
  const Word start = real(a, b, c, d, e, f);
  shmid_ds status{};
  if (thread && is_mapping(start) && kernel(SYS_shmctl, a, IPC_STAT, &status) == 0)
    segment_attached({start, start + status.shm_segsz}, as_int(a));
  return start;
}

VIEWSAN_AROUND(shmdt) {
  const Section thread;
  const Word result = real(a, b, c, d, e, f);
  if (thread && if_done(result)) segment_detached(*thread, a);
  return result;
}

VIEWSAN_AFTER(sbrk, long from, long increment) {
  if (from != -1) observe([&](Thread&) { note_break_moved(from, from + increment); });
}
VIEWSAN_AROUND(brk) {
  const Address from = kernel(SYS_brk, 0);
  const Word result = real(a, b, c, d, e, f);
  observe([&](Thread&) { note_break_moved(from, kernel(SYS_brk, 0)); });
  return result;
}

// Locking all would fill the terabytes that are reserved for shadow memory, so nothing is locked.
VIEWSAN_REPLACE(int, mlockall, int flags) {
  if ((flags & (MCL_CURRENT | MCL_FUTURE)) != 0) return 0;
  errno = EINVAL;
  return -1;
}

VIEWSAN_AROUND(mprotect) {
  const Section not_during_a_leak_scan;
  if ((c & PROT_WRITE) != 0) Constants::withdraw({a, a + b});
  return real(a, b, c, d, e, f);
}
VIEWSAN_FORMS(mprotect, pkey_mprotect)

VIEWSAN_SYSTEM_CALLS(munmap, mremap, shmat, shmdt, brk, mprotect, pkey_mprotect)

}  // namespace viewsan::rt
