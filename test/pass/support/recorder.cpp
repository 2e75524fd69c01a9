// A single-threaded implementation of the contract that records checks instead of judging them.
#include "recorder.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#define VIEWSAN_RUNTIME
#include <viewsan/contract.hpp>

using namespace viewsan::contract;

namespace {

constexpr std::uint64_t kNow = 5ULL << kTimeShift;
constexpr std::size_t kMaxWatched = 4096;
constexpr std::size_t kMaxAtomic = 64;

std::uint64_t frames[kDepthMask + 1];
constexpr std::uint32_t kFilterMask = (1U << (kFilterKeyShift - kBlockShift)) - 1;
FilterLine filter[kFilterMask + 1];
std::uintptr_t watched;
std::size_t watched_size;
char letters[kMaxWatched];
unsigned checks;

std::uint64_t& read_cell(std::uintptr_t address) {
  return *reinterpret_cast<std::uint64_t*>(
      __viewsan_shadow + ((address & kGranuleAddressMask) * kShadowScale) + kReadCellOffset);
}

void record(const void* address, std::size_t size, char letter) {
  const std::uintptr_t begin = reinterpret_cast<std::uintptr_t>(address) - watched;
  checks += begin < watched_size ? 1 : 0;
  for (std::uintptr_t i = begin; i != begin + size; ++i) {
    if (i < watched_size && letters[i] != 'W') letters[i] = letter;
  }
}

// Holds back all that it can, so that a streak which is not ended in time shows.
void end_streak(Streak* streak, char letter) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): the contract has addresses as integers.
  if (streak->site != 0) record(reinterpret_cast<const void*>(streak->begin), streak->end - streak->begin, letter);
  *streak = {};
}

void add_to_streak(const void* address, std::size_t size, Streak* streak, char letter) {
  const auto begin = reinterpret_cast<std::uintptr_t>(address);
  if (begin <= streak->end && streak->begin <= begin + size) {
    *streak = {std::min(begin, streak->begin), std::max(begin + size, streak->end), 1, 0, 0};
  } else {
    end_streak(streak, letter);
    *streak = {begin, begin + size, 0, 0, 0};
  }
}

}  // namespace

extern "C" {

constinit thread_local ThreadState __viewsan_thread = {kNow | kSiteMask, frames, 0, kFilterMask, filter};
std::uintptr_t __viewsan_shadow;

void watch(const void* begin, std::size_t size) {
  if (size > kMaxWatched) std::abort();
  watched = reinterpret_cast<std::uintptr_t>(begin);
  watched_size = size;
  checks = 0;
  std::memset(letters, '.', size);
  for (std::size_t i = 0; i < size; ++i) read_cell(watched + i) = 0;
}

void show(const char* name) {
  std::printf("%s %.*s\n", name, static_cast<int>(watched_size), letters);
}

void pretend_read(const void* begin, std::size_t size) {
  for (std::size_t i = 0; i < size; ++i) {
    const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(begin) + i;
    std::uint64_t& cell = read_cell(address);
    if (cell == 0) cell = kNow | 0xff;
    cell &= ~(1ULL << (address % kGranuleSize));
  }
}

void pretend_filter(const void* begin, std::size_t size, unsigned age) {
  const auto first = reinterpret_cast<std::uintptr_t>(begin);
  FilterLine& line = filter[(first >> kBlockShift) & kFilterMask];
  line = {filter_key(__viewsan_thread.tag - (std::uint64_t{age} << kTimeShift), first), {}};
  for (std::uintptr_t byte = first; byte < first + size; ++byte) {
    line.bytes[byte % (1U << kBlockShift) / kGranuleSize] |= 1U << byte % kGranuleSize;
  }
}

unsigned check_count() { return checks; }
unsigned call_depth() { return __viewsan_thread.depth; }

void __viewsan_init(std::uint32_t version) {
  if (__viewsan_shadow != 0) return;
  void* shadow = mmap(nullptr, kShadowScale << kAddressBits, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (version != kVersion || shadow == MAP_FAILED) std::abort();
  __viewsan_shadow = reinterpret_cast<std::uintptr_t>(shadow);
}

void __viewsan_read1(const void* address) { record(address, 1, 'r'); }
void __viewsan_read2(const void* address) { record(address, 2, 'r'); }
void __viewsan_read4(const void* address) { record(address, 4, 'r'); }
void __viewsan_read8(const void* address) { record(address, 8, 'r'); }
void __viewsan_write1(const void* address) { record(address, 1, 'W'); }
void __viewsan_write2(const void* address) { record(address, 2, 'W'); }
void __viewsan_write4(const void* address) { record(address, 4, 'W'); }
void __viewsan_write8(const void* address) { record(address, 8, 'W'); }
void __viewsan_read1_missed(const void* address) { __viewsan_read1(address); }
void __viewsan_read2_missed(const void* address) { __viewsan_read2(address); }
void __viewsan_read4_missed(const void* address) { __viewsan_read4(address); }
void __viewsan_read8_missed(const void* address) { __viewsan_read8(address); }
void __viewsan_write1_missed(const void* address) { __viewsan_write1(address); }
void __viewsan_write2_missed(const void* address) { __viewsan_write2(address); }
void __viewsan_write4_missed(const void* address) { __viewsan_write4(address); }
void __viewsan_write8_missed(const void* address) { __viewsan_write8(address); }
void __viewsan_read_range(const void* address, std::size_t size) { record(address, size, 'r'); }
void __viewsan_write_range(const void* address, std::size_t size) { record(address, size, 'W'); }
void __viewsan_read_in_streak(const void* address, std::size_t size, Streak* streak) { add_to_streak(address, size, streak, 'r'); }
void __viewsan_write_in_streak(const void* address, std::size_t size, Streak* streak) { add_to_streak(address, size, streak, 'W'); }
void __viewsan_end_read_streak(Streak* streak) { end_streak(streak, 'r'); }
void __viewsan_end_write_streak(Streak* streak) { end_streak(streak, 'W'); }

void __viewsan_check_partly(const void* address, std::size_t size, std::uint32_t wanted) {
  if ((wanted & for_races) != 0) record(address, size, (wanted & as_write) != 0 ? 'W' : 'r');
}

void __viewsan_outside(const void*, std::size_t size, std::uint32_t, const void*, std::size_t, const Object*) {
  if (size != 0) std::abort();
}

void __viewsan_add_globals(const Global*, const Global*) {}
void* __viewsan_begin_local(void* anchor, std::size_t, std::size_t alignment, const char*) {
  return static_cast<char*>(anchor) + anchor_header_size(alignment);
}
void __viewsan_end_local(void*, void*) {}
void __viewsan_open_local(void*, void*) {}
void __viewsan_close_local(void*, void*) {}
void __viewsan_shrink_frame(const void*) {}
void __viewsan_frames_unwound() {}

void* __viewsan_memcpy(void* to, const void* from, std::size_t size) { return std::memcpy(to, from, size); }
void* __viewsan_memmove(void* to, const void* from, std::size_t size) { return std::memmove(to, from, size); }
void* __viewsan_memset(void* to, int byte, std::size_t size) { return std::memset(to, byte, size); }

void __viewsan_atomic_load(const void* address, std::size_t size, void* result, Order /*order*/) {
  std::memcpy(result, address, size);
}

void __viewsan_atomic_store(void* address, std::size_t size, const void* value, Order /*order*/) {
  std::memcpy(address, value, size);
}

void __viewsan_atomic_rmw(void* address, std::size_t size, void* old, const void* operand,
                          Update update, Order /*order*/) {
  char result[kMaxAtomic];
  std::memcpy(old, address, size);
  update(result, old, operand);
  std::memcpy(address, result, size);
}

std::uint32_t __viewsan_atomic_cas(void* address, std::size_t size, void* expected,
                                   const void* desired, Order /*success*/, Order /*failure*/,
                                   std::uint32_t /*weak*/) {
  if (std::memcmp(address, expected, size) != 0) {
    std::memcpy(expected, address, size);
    return 0;
  }
  std::memcpy(address, desired, size);
  return 1;
}
}
