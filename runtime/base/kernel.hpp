// System calls made directly: they pass no wrapper, are no cancellation points and leave errno
// alone.
#pragma once

#include <sys/syscall.h>

#include <cerrno>
#include <optional>
#include <string>
#include <string_view>

#include "arch/cpu.hpp"
#include "base/types.hpp"

namespace viewsan::rt {

// Returns the result, or the negated error number.
template <class... Arguments>
long kernel(long number, Arguments... arguments) {
  return arch::system_call(number, {(long)arguments...});
}

inline int process_id() { return static_cast<int>(kernel(SYS_getpid)); }
inline int kernel_thread_id() { return static_cast<int>(kernel(SYS_gettid)); }
using arch::thread_pointer;

u64 monotonic_ms();
void sleep_us(long microseconds);
[[noreturn]] void exit_now(int status);

bool write_all(int descriptor, std::string_view bytes);
// On failure errno holds the cause.
std::optional<std::string> read_file(const std::string& path);

// Zeroed memory that costs nothing until it is touched. Stops the run when there is no room.
Address reserve(Size size, const char* purpose);
inline constexpr Size kHugePageSize = 2 * kMiB;
// For the pages that are touched from now on; and for those that have been as well.
void prefer_huge_pages(Range pages);
void use_huge_pages(Range pages);
// Takes the faults of the first writes to the pages at once, where the kernel can.
void populate(Range pages);
using arch::touch_for_writing;
// Zeroes whole pages and gives them back to the kernel.
void discard(Range pages);
// The part of `range` that comes before its first unmapped page.
Range mapped_prefix(Range range);

template <class T>
T* reserve_array(Size count, const char* purpose) {
  return pointer_to<T>(reserve(count * sizeof(T), purpose));
}

class KeepErrno {
 public:
  KeepErrno() = default;
  KeepErrno(const KeepErrno&) = delete;
  ~KeepErrno() { errno = saved_; }

 private:
  int saved_ = errno;
};

}  // namespace viewsan::rt
