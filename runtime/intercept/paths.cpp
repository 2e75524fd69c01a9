// The functions that take a path, tell about a file, or list a directory.
#include <dirent.h>
#include <glob.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <utime.h>
#include <wordexp.h>

#include "intercept/rows.hpp"

namespace viewsan::rt {
namespace {

using Status = struct stat;

// Records are packed, and shorter than their type.
Touch out_entry(Word entry) {
  if (entry == 0) return out(0, 0);
  return out(entry, offsetof(dirent, d_name) + std::strlen(pointer_to<dirent>(entry)->d_name) + 1);
}

}  // namespace

VIEWSAN_LOOKS_UP(access, a)
VIEWSAN_FORMS(access, eaccess, euidaccess, chdir, chroot, mkdir, rmdir, unlink, remove, chmod,
              lchmod, chown, lchown, truncate, truncate64, mkfifo, mknod, pathconf, shm_unlink,
              mq_unlink, sem_unlink)
VIEWSAN_LOOKS_UP(faccessat, b)
VIEWSAN_FORMS(faccessat, mkdirat, unlinkat, fchmodat, fchownat, mkfifoat, mknodat,
              name_to_handle_at)
VIEWSAN_SYSTEM_CALL(faccessat, faccessat2)
VIEWSAN_LOOKS_UP(rename, a, in_text(b))
VIEWSAN_FORMS(rename, link, symlink, removexattr, lremovexattr)
VIEWSAN_LOOKS_UP(renameat, b, in_text(d))
VIEWSAN_FORMS(renameat, renameat2, linkat)
VIEWSAN_LOOKS_UP(symlinkat, a, in_text(c))
VIEWSAN_LOOKS_UP(readlink, a, out(b, result))
VIEWSAN_FORMS(readlink, __readlink_chk)
VIEWSAN_LOOKS_UP(readlinkat, b, out(c, result))
VIEWSAN_FORMS(readlinkat, __readlinkat_chk)
VIEWSAN_LOOKS_UP(utime, a, in<utimbuf>(b))
VIEWSAN_LOOKS_UP(utimes, a, in<timeval[2]>(b))
VIEWSAN_FORMS(utimes, lutimes)
VIEWSAN_LOOKS_UP(utimensat, b, in<timespec[2]>(c))
VIEWSAN_LOOKS_UP(getxattr, a, in_text(b), out(c, std::min(result, d)))
VIEWSAN_FORMS(getxattr, lgetxattr)
VIEWSAN_LOOKS_UP(setxattr, a, in_text(b), in(c, d))
VIEWSAN_FORMS(setxattr, lsetxattr)
VIEWSAN_LOOKS_UP(listxattr, a, out(b, std::min(result, c)))
VIEWSAN_FORMS(listxattr, llistxattr)

VIEWSAN_LOOKS_UP(stat, a, out<Status>(b))
VIEWSAN_FORMS(stat, stat64, lstat, lstat64)
VIEWSAN_TOUCHES(fstat, if_done, out<Status>(b))
VIEWSAN_FORMS(fstat, fstat64)
VIEWSAN_LOOKS_UP(fstatat, b, out<Status>(c))
VIEWSAN_FORMS(fstatat, fstatat64)
VIEWSAN_SYSTEM_CALL(fstatat, newfstatat)
VIEWSAN_LOOKS_UP(statx, b, out<struct statx>(e))
VIEWSAN_LOOKS_UP(statfs, a, out<struct statfs>(b))
VIEWSAN_FORMS(statfs, statfs64)
VIEWSAN_TOUCHES(fstatfs, if_done, out<struct statfs>(b))
VIEWSAN_FORMS(fstatfs, fstatfs64)
VIEWSAN_LOOKS_UP(statvfs, a, out<struct statvfs>(b))
VIEWSAN_FORMS(statvfs, statvfs64)
VIEWSAN_TOUCHES(fstatvfs, if_done, out<struct statvfs>(b))
VIEWSAN_FORMS(fstatvfs, fstatvfs64)

// For objects that were built against a glibc before 2.33.
VIEWSAN_LOOKS_UP(__xstat, b, out<Status>(c))
VIEWSAN_FORMS(__xstat, __xstat64, __lxstat, __lxstat64)
VIEWSAN_TOUCHES(__fxstat, if_done, out<Status>(c))
VIEWSAN_FORMS(__fxstat, __fxstat64)

VIEWSAN_TOUCHES(getcwd, if_not_null, out_text(result))
VIEWSAN_FORMS(getcwd, __getcwd_chk, get_current_dir_name, mkdtemp)
VIEWSAN_TOUCHES(realpath, if_not_null, in_text(a), out_text(result))
VIEWSAN_FORMS(realpath, __realpath_chk, canonicalize_file_name)
VIEWSAN_TOUCHES(tempnam, if_not_null, in_text(a), out_text(result))
VIEWSAN_TOUCHES(basename, always, in_text(a))

// These two cut the path short, if it has more than they want.
VIEWSAN_AROUND(dirname) {
  const Size length = a == 0 ? 0 : std::strlen(pointer_to<char>(a));
  const Word result = real(a, b, c, d, e, f);
  const Size left = a == 0 ? 0 : std::strlen(pointer_to<char>(a));
  check_touches(call, {in(a, length + 1), only_if(left != length, out<char>(a + left))});
  return result;
}
VIEWSAN_FORMS(dirname, __xpg_basename)

// A directory stream has a lock, but its entries lie in a buffer that later calls fill anew.
VIEWSAN_TOUCHES(readdir, always, in<char>(a), out_entry(result))
VIEWSAN_FORMS(readdir, readdir64)
VIEWSAN_TOUCHES(readdir_r, if_zero, in<char>(a), out<Memory>(c), out_entry(value_at(c)))
VIEWSAN_FORMS(readdir_r, readdir64_r)
VIEWSAN_TOUCHES(rewinddir, always, in<char>(a))
VIEWSAN_FORMS(rewinddir, seekdir, telldir)
VIEWSAN_LOOKS_UP(scandir, a, out<Memory>(b))
VIEWSAN_FORMS(scandir, scandir64)
VIEWSAN_LOOKS_UP(scandirat, b, out<Memory>(c))
VIEWSAN_FORMS(scandirat, scandirat64)
VIEWSAN_TOUCHES(glob, if_zero, in_text(a), out(d, offsetof(glob_t, gl_closedir)))
VIEWSAN_FORMS(glob, glob64)
VIEWSAN_TOUCHES(wordexp, if_zero, in_text(a), out<wordexp_t>(b))

VIEWSAN_SYSTEM_CALLS(access, chdir, chroot, mkdir, rmdir, unlink, chmod, chown, lchown, truncate,
                     mknod, faccessat, mkdirat, unlinkat, fchmodat, fchownat, mknodat, rename, link,
                     symlink, removexattr, lremovexattr, renameat, renameat2, linkat, symlinkat,
                     readlink, readlinkat, utime, utimes, utimensat, getxattr, lgetxattr, setxattr,
                     lsetxattr, listxattr, llistxattr, stat, lstat, fstat, statx, statfs, fstatfs)

}  // namespace viewsan::rt
