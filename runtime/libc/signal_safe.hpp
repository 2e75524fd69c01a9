// The functions that POSIX calls async-signal-safe, and then those that compilers put in their
// place. It is one string because the assembler reads it too.
#pragma once

#define VIEWSAN_SIGNAL_SAFE_FUNCTIONS                                                             \
  "_Exit, _Fork, _exit, abort, accept, accept4, access, aio_error, aio_return, aio_suspend, "     \
  "alarm, bind, cfgetispeed, cfgetospeed, cfsetispeed, cfsetospeed, chdir, chmod, chown, "        \
  "clock_gettime, close, connect, creat, dup, dup2, dup3, execl, execle, execv, execve, "         \
  "faccessat, fchdir, fchmod, fchmodat, fchown, fchownat, fcntl, fdatasync, fexecve, ffs, fork, " \
  "fstat, fstatat, fsync, ftruncate, futimens, getegid, geteuid, getgid, getgroups, "             \
  "getpeername, getpgrp, getpid, getppid, getresgid, getresuid, getsockname, getsockopt, "        \
  "getuid, htonl, htons, kill, link, linkat, listen, longjmp, lseek, lstat, memccpy, memchr, "    \
  "memcmp, memcpy, memmem, memmove, memset, mkdir, mkdirat, mkfifo, mkfifoat, mknod, mknodat, "   \
  "ntohl, ntohs, open, openat, pause, pipe, pipe2, poll, ppoll, pread, pselect, pthread_kill, "   \
  "pthread_self, pthread_setcancelstate, pthread_sigmask, pwrite, raise, read, readlink, "        \
  "readlinkat, recv, recvfrom, recvmsg, rename, renameat, rmdir, select, sem_post, send, "        \
  "sendmsg, sendto, setegid, seteuid, setgid, setpgid, setregid, setresgid, setresuid, "          \
  "setreuid, setsid, setsockopt, setuid, shutdown, sigaction, sigaddset, sigdelset, "             \
  "sigemptyset, sigfillset, sigismember, siglongjmp, signal, sigpause, sigpending, sigprocmask, " \
  "sigqueue, sigset, sigsuspend, sleep, sockatmark, socket, socketpair, stat, stpcpy, stpncpy, "  \
  "strcat, strchr, strcmp, strcpy, strcspn, strlcat, strlcpy, strlen, strncat, strncmp, "         \
  "strncpy, strnlen, strpbrk, strrchr, strspn, strstr, strtok_r, symlink, symlinkat, tcdrain, "   \
  "tcflow, tcflush, tcgetattr, tcgetpgrp, tcsendbreak, tcsetattr, tcsetpgrp, time, "              \
  "timer_getoverrun, timer_gettime, timer_settime, times, umask, uname, unlink, unlinkat, "       \
  "utime, utimensat, utimes, wait, waitid, waitpid, wcpcpy, wcpncpy, wcscat, wcschr, wcscmp, "    \
  "wcscpy, wcscspn, wcslcat, wcslcpy, wcslen, wcsncat, wcsncmp, wcsncpy, wcsnlen, wcspbrk, "      \
  "wcsrchr, wcsspn, wcsstr, wcstok, wmemchr, wmemcmp, wmemcpy, wmemmove, wmemset, write, bcmp, "  \
  "mempcpy, __memcpy_chk, __memmove_chk, __memset_chk "
