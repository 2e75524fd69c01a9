// Other functions of libc that read or fill the program's memory, and the ordering of `atexit`.
#include <sys/resource.h>
#include <sys/single_threaded.h>
#include <sys/stat.h>
#include <sys/time.h>

#include <cstdlib>
#include <ctime>

#include "intercept/table.hpp"
#include "sync/sync.hpp"

namespace viewsan::rt {
namespace {

// Another thread may have built the static object that the exiting one destroys.
struct ExitHandler {
  void (*function)(void*);
  void* argument;
  Channel registration;
};

void run_exit_handler(void* argument) {
  auto* handler = static_cast<ExitHandler*>(argument);
  observe([&](Thread& thread) { handler->registration.receive(thread); });
  handler->function(handler->argument);
}

}  // namespace

#define VIEWSAN_READS_PATH(name)                 \
  VIEWSAN_ACCESSES(name, int error, Text path) { \
    if (error == 0) call.reads_text(path);       \
  }
#define VIEWSAN_FILLS_SECOND(name, Type)                               \
  VIEWSAN_ACCESSES(name, int error, Word /*first*/, const Type* out) { \
    if (error == 0) call.writes(out);                                  \
  }
#define VIEWSAN_BREAKS_TIME_DOWN(name)                        \
  VIEWSAN_ACCESSES(name, const tm* out, const time_t* time) { \
    call.reads(time);                                         \
    call.writes(out);                                         \
  }
#define VIEWSAN_SORTS(name)                                                       \
  VIEWSAN_ACCESSES(name, Word /*nothing*/, Memory start, long count, long size) { \
    if (count > 1) call.writes(start, count * size);                              \
  }

VIEWSAN_READS_PATH(access)
VIEWSAN_READS_PATH(chdir)
VIEWSAN_READS_PATH(mkdir)
VIEWSAN_READS_PATH(rmdir)
VIEWSAN_READS_PATH(unlink)
VIEWSAN_READS_PATH(remove)
VIEWSAN_FILLS_SECOND(fstat, struct stat)
VIEWSAN_ALIAS(fstat64, fstat);
VIEWSAN_FILLS_SECOND(clock_gettime, timespec)
VIEWSAN_FILLS_SECOND(getrusage, rusage)
VIEWSAN_BREAKS_TIME_DOWN(gmtime_r)
VIEWSAN_BREAKS_TIME_DOWN(localtime_r)
VIEWSAN_SORTS(qsort)
VIEWSAN_SORTS(qsort_r)

// These two return one buffer to all threads.
VIEWSAN_BREAKS_TIME_DOWN(gmtime)
VIEWSAN_BREAKS_TIME_DOWN(localtime)

VIEWSAN_ACCESSES(stat, int error, Text path, const struct stat* out) {
  if (error != 0) return;
  call.reads_text(path);
  call.writes(out);
}
VIEWSAN_ALIAS(stat64, stat);
VIEWSAN_ACCESSES(lstat, int error, Text path, const struct stat* out) {
  wrap_stat::row(call, error, path, out);
}
VIEWSAN_ALIAS(lstat64, lstat);

VIEWSAN_ACCESSES(time, time_t /*now*/, const time_t* out) { call.writes(out); }
VIEWSAN_ACCESSES(gettimeofday, int /*error*/, const timeval* out) { call.writes(out); }
VIEWSAN_ACCESSES(mktime, time_t /*time*/, const tm* fields) { call.writes(fields); }
VIEWSAN_ACCESSES(strftime, long length, Text out, Size /*room*/, Text format, const tm* fields) {
  call.reads_text(format);
  call.reads(fields);
  if (length > 0) call.writes(out, length + 1);
}
VIEWSAN_ACCESSES(getcwd, Text path) { call.writes_text(path); }
VIEWSAN_ACCESSES(readlink, long length, Text /*path*/, Text out) { call.writes(out, length); }
VIEWSAN_ACCESSES(getrandom, long length, Memory out) { call.writes(out, length); }
VIEWSAN_ACCESSES(rand_r, int /*number*/, const unsigned* seed) { call.writes(seed); }
VIEWSAN_ACCESSES(waitpid, int child, int /*wanted*/, const int* status) {
  if (child > 0) call.writes(status);
}

// The handler's record is a heap block of libc's, so that its argument stays reachable.
VIEWSAN_WRAP(int, __cxa_atexit, void (*function)(void*), void* argument, void* module) {
  ExitHandler* handler = nullptr;
  observe([&](Thread& thread) {
    if (thread.id == kMainThread && __libc_single_threaded != 0) return;
    handler = new (std::malloc(sizeof *handler)) ExitHandler{function, argument, {}};
    handler->registration.send(thread);
  });
  return handler == nullptr ? real(function, argument, module)
                            : real(run_exit_handler, handler, module);
}

}  // namespace viewsan::rt
