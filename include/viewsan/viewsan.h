/* ViewSanitizer's annotations for C. The C++ headers are built on these.
 *
 * Without ViewSanitizer every function here is empty, and returns the value noted beside it.
 * None of them orders any accesses. */
#ifndef VIEWSAN_VIEWSAN_H
#define VIEWSAN_VIEWSAN_H

/* NOLINTBEGIN(modernize-*,readability-identifier-naming,misc-unused-parameters) */
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__VIEWSAN__) || defined(VIEWSAN_RUNTIME)
#define VIEWSAN_ENABLED 1
#define VIEWSAN_API_ __attribute__((visibility("default")))
#define VIEWSAN_OR_(statement) ;
#else
#define VIEWSAN_ENABLED 0
#define VIEWSAN_API_ static __inline__ __attribute__((always_inline, unused))
#define VIEWSAN_OR_(statement) \
  {                            \
    statement;                 \
  }
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

/* clang-format off */

/* Leak scopes. At a scope's end, all that its thread and the threads started within it acquired
 * must have been released. */
typedef uint32_t viewsan_scope;
VIEWSAN_API_ viewsan_scope viewsan_scope_begin(void) VIEWSAN_OR_(return 0)
VIEWSAN_API_ void viewsan_scope_end(viewsan_scope scope) VIEWSAN_OR_((void)0)
/* Moves a resource to the scope around the one that it was acquired in. The handle is an address
 * within a heap block or mapping, a stream, a `pthread_t`, or the handle of your own resource. */
VIEWSAN_API_ void viewsan_hand_out(const void* handle) VIEWSAN_OR_((void)0)
VIEWSAN_API_ void viewsan_hand_out_descriptor(int descriptor) VIEWSAN_OR_((void)0)
/* Moves every heap block of the scope that the program can still reach. Of the calling thread's
 * stack, only the callers of `frame`, a `__builtin_frame_address(0)`, count. */
VIEWSAN_API_ void viewsan_hand_out_reachable(viewsan_scope scope, const void* frame)
    VIEWSAN_OR_((void)0)

/* Your own resources. A resource is its kind and its handle together. */
VIEWSAN_API_ void viewsan_acquired(const char* kind, const void* handle) VIEWSAN_OR_((void)0)
VIEWSAN_API_ void viewsan_released(const char* kind, const void* handle) VIEWSAN_OR_((void)0)

/* Your own allocator. Call `allocated` before it touches a block's memory to hand it out, and
 * `freed` after it last does to take it back. `cleared` gives back all the blocks in a range. */
VIEWSAN_API_ void viewsan_pool_allocated(const void* block, size_t size) VIEWSAN_OR_((void)0)
VIEWSAN_API_ void viewsan_pool_freed(const void* block) VIEWSAN_OR_((void)0)
VIEWSAN_API_ void viewsan_pool_cleared(const void* start, size_t size) VIEWSAN_OR_((void)0)

/* Shares of a resource. Zero is no share. */
typedef uint64_t viewsan_share;
/* Acquires the resource, and returns the whole of it. */
VIEWSAN_API_ viewsan_share viewsan_share_whole(const char* kind, const void* handle)
    VIEWSAN_OR_(return 0)
/* Moves that part of `share` into a new one. */
VIEWSAN_API_ viewsan_share viewsan_share_split(viewsan_share share, uint64_t numerator,
                                               uint64_t denominator) VIEWSAN_OR_(return 0)
VIEWSAN_API_ void viewsan_share_join(viewsan_share into, viewsan_share from) VIEWSAN_OR_((void)0)
/* Reading takes any share. Writing and releasing take the whole. */
VIEWSAN_API_ void viewsan_share_read(viewsan_share share) VIEWSAN_OR_((void)0)
VIEWSAN_API_ void viewsan_share_write(viewsan_share share) VIEWSAN_OR_((void)0)
VIEWSAN_API_ void viewsan_share_release(viewsan_share share) VIEWSAN_OR_((void)0)
/* The program lets go of the share without giving it back, which a leak report will say. */
VIEWSAN_API_ void viewsan_share_drop(viewsan_share share) VIEWSAN_OR_((void)0)
/* For the holders of an invariant. One that leaves passes its share to another, and the last one
 * must take the resource out instead. */
VIEWSAN_API_ void viewsan_share_leave(viewsan_share share) VIEWSAN_OR_((void)0)
VIEWSAN_API_ void viewsan_share_take_out(viewsan_share share) VIEWSAN_OR_((void)0)

/* Views. Null is the empty view. Give each one that you get to `viewsan_view_free`. */
typedef struct viewsan_view viewsan_view;
VIEWSAN_API_ viewsan_view* viewsan_view_current(void) VIEWSAN_OR_(return NULL)
VIEWSAN_API_ viewsan_view* viewsan_view_stored(const volatile void* atomic, size_t size)
    VIEWSAN_OR_(return NULL)
VIEWSAN_API_ viewsan_view* viewsan_view_join(const viewsan_view* one, const viewsan_view* other)
    VIEWSAN_OR_(return NULL)
VIEWSAN_API_ void viewsan_view_free(viewsan_view* view) VIEWSAN_OR_((void)0)
VIEWSAN_API_ int viewsan_view_within(const viewsan_view* inner, const viewsan_view* outer)
    VIEWSAN_OR_(return 1)
VIEWSAN_API_ int viewsan_has_seen(const viewsan_view* view) VIEWSAN_OR_(return 1)
VIEWSAN_API_ int viewsan_has_seen_latest(const volatile void* object, size_t size)
    VIEWSAN_OR_(return 1)
/* Like `snprintf`, it returns the length of the whole text. */
VIEWSAN_API_ size_t viewsan_view_format(const viewsan_view* view, char* text, size_t room)
    VIEWSAN_OR_(if (room != 0) *text = 0; return 0)

/* The history of the plain writes to an object, from the beginning of its watch. */
typedef struct viewsan_watch viewsan_watch;
typedef struct viewsan_write {
  const char* file; /* Empty for the first entry, the value that the watch began with. */
  int line;
  uint32_t thread; /* 0 is the main thread. */
  int seen;        /* By the calling thread. */
} viewsan_write;
VIEWSAN_API_ viewsan_watch* viewsan_watch_begin(const volatile void* object, size_t size)
    VIEWSAN_OR_(return NULL)
VIEWSAN_API_ void viewsan_watch_end(viewsan_watch* watch) VIEWSAN_OR_((void)0)
/* Describes an entry, and copies its value to `value` unless that is null. Returns 0 past the end. */
VIEWSAN_API_ int viewsan_watch_read(viewsan_watch* watch, size_t index, viewsan_write* write,
                                    void* value) VIEWSAN_OR_(return 0)

/* Captures, for test frameworks. While one is open it keeps a copy of each report of any thread,
 * even of one that the run has shown before. A capture that expects a kind, such as "data-race",
 * keeps that kind alone, and takes it: such a report is not shown and does not fail the run.
 * An unknown kind gives null. */
typedef struct viewsan_capture viewsan_capture;
typedef struct viewsan_report {
  const char* kind;
  const char* text;
  const char* file; /* Empty when it is not known. */
  int line;
} viewsan_report;
VIEWSAN_API_ viewsan_capture* viewsan_capture_begin(const char* expected_kind_or_null)
    VIEWSAN_OR_(return NULL)
VIEWSAN_API_ void viewsan_capture_end(viewsan_capture* capture) VIEWSAN_OR_((void)0)
/* The texts last until the capture ends. Returns 0 past the last report. */
VIEWSAN_API_ int viewsan_capture_read(viewsan_capture* capture, size_t index,
                                      viewsan_report* report) VIEWSAN_OR_(return 0)

/* clang-format on */

#if !VIEWSAN_ENABLED
#pragma GCC diagnostic pop
#endif
#undef VIEWSAN_API_
#undef VIEWSAN_OR_

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*,readability-identifier-naming,misc-unused-parameters) */

#endif
