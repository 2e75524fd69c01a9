// The contract between the pass and the runtime: the data that instrumented code reads inline and
// the calls that it makes. It is private to ViewSanitizer. Any change raises `kVersion`.
#pragma once

#include <cstddef>
#include <cstdint>

namespace viewsan::contract {

inline constexpr std::uint32_t kVersion = 7;

// Shadow memory. Each 8-byte granule has two 64-bit cells, a write and a read, at
//
//     __viewsan_shadow + (address & kGranuleAddressMask) * kShadowScale
//
// A cell is | time: 38 | site: 18 | bytes of the granule NOT covered: 8 |.
inline constexpr unsigned kAddressBits = 44;
inline constexpr std::uint64_t kGranuleSize = 8;
inline constexpr std::uint64_t kGranuleAddressMask = (1ULL << kAddressBits) - kGranuleSize;
inline constexpr std::uint64_t kShadowScale = 2;
inline constexpr std::uint64_t kWriteCellOffset = 0;
inline constexpr std::uint64_t kReadCellOffset = 8;
// A test may find its cells from those of an address up to this far away. So there are empty cells
// beyond both ends.
inline constexpr std::int64_t kFarthestCell = 1 << 16;

inline constexpr unsigned kSiteShift = 8;
inline constexpr unsigned kTimeShift = 26;
inline constexpr std::uint64_t kTimeMask = ~0ULL << kTimeShift;
inline constexpr std::uint64_t kSiteMask = ~kTimeMask & (~0ULL << kSiteShift);

// An access needs no call when `((cell ^ __viewsan_thread.tag) & hit_mask(address % 8, size)) ==
// 0`: the thread has made one like it since its last release. A tag has all its site bits set and
// no cell has, so an access that crosses into the next granule never hits.
constexpr std::uint64_t hit_mask(std::uint64_t offset, std::uint64_t size) {
  return offset + size > kGranuleSize ? ~0ULL : kTimeMask | (((1ULL << size) - 1) << offset);
}

// Where several threads read, a cell cannot let them all hit, so each has a filter of its own. The
// line for an address is `filter[(address >> kBlockShift) & filter_mask]`. A read needs no call
// when the line's key is `filter_key(tag, address)` and it has the read's bytes.
inline constexpr unsigned kBlockShift = 8;
inline constexpr unsigned kFilterKeyShift = 20;

struct FilterLine {
  std::uint64_t key;
  std::uint8_t bytes[(1U << kBlockShift) / kGranuleSize];  // By granule.
};

constexpr std::uint64_t filter_key(std::uint64_t tag, std::uint64_t address) {
  return tag ^ (address >> kFilterKeyShift);
}

// The call stack. A function that makes calls loads `d = depth & kDepthMask` once. Before each call
// it sets `depth = d + 1` and then `frames[d]` to a code address just past an instruction that has
// the call's source location. After the call, and in each landing pad, it sets `depth = d`. So the
// stack is right again after an exception or a `longjmp`. `frames` is loaded anew for each call,
// because a fiber may resume on another thread.
inline constexpr std::uint32_t kDepthMask = (1U << 18) - 1;

struct ThreadState {
  std::uint64_t tag;
  std::uint64_t* frames;
  std::uint32_t depth;
  std::uint32_t filter_mask;
  const FilterLine* filter;
};

// An access that creeps through memory in a loop may keep a streak in its function's frame, which
// starts out as zeroes. The runtime gathers the access's misses there and checks them together. The
// streak is ended, unless its `end` is zero, before the loop is left and before anything that may
// synchronise.
struct Streak {
  std::uint64_t begin;
  std::uint64_t end;
  std::uint64_t site;    // The code address of the access. Zero while the bytes need no check.
  std::uint64_t lowest;  // It may grow from here
  std::uint64_t limit;   // up to here, over bytes of one block that may be touched.
};

// A local that is reached through pointers lives in memory that the runtime lends. Its slot in the
// frame stays, as its *anchor*: a header, whose first word the runtime sets to the local's address,
// and then room for the local in case the runtime lends nothing.
constexpr std::uint64_t anchor_header_size(std::uint64_t alignment) {
  return alignment > 16 ? alignment : 16;
}
inline constexpr std::uint64_t kLargestLentAlignment = 4096;

// A local whose accesses are compared with its size inline stays in the frame, with this much room
// after it. So a write that goes a little too far does no damage.
inline constexpr std::uint64_t kPaddingOfLocal = 32;

// An object that the pass has compared an access with.
struct Object {
  enum class Storage : std::uint32_t { local, padded_local, global };

  const char* name;  // Empty when it has none.
  const char* file;
  std::uint32_t line;
  Storage storage;
};

// A global between two red zones. The linker gathers these in the section `viewsan_globals`.
struct Global {
  const char* begin;
  std::uint64_t size;
  const char* file;
  std::uint32_t line;
  std::uint16_t left;
  std::uint16_t right;
};

// What an access asks for in a function that has opted out of the other checks.
enum PartialCheck : std::uint32_t { as_write = 1, for_races = 2, for_bounds = 4 };

// The values of the C ABI's `__ATOMIC_*` constants, which calls into libatomic pass at run time.
enum class Order : std::uint32_t { relaxed, consume, acquire, release, acq_rel, seq_cst };

// Computes a read-modify-write's new value. The three buffers have the size of the atomic.
using Update = void (*)(void* result, const void* old, const void* operand);

}  // namespace viewsan::contract

#ifdef VIEWSAN_RUNTIME
// Unless it takes a `site`, a call is identified by its return address: it is never a tail call,
// never merged with another, and has no entry in the call stack.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
#pragma GCC visibility push(default)
extern "C" {

[[gnu::tls_model(
    "initial-exec")]] extern constinit thread_local viewsan::contract::ThreadState __viewsan_thread;
extern std::uintptr_t __viewsan_shadow;

// Called by each module's first constructor.
void __viewsan_init(std::uint32_t contract_version);

// Plain accesses at any alignment. A range may be empty. They preserve registers, or the program
// would move its pointers to where they outlive their use and hide leaks.
[[clang::preserve_most]] void __viewsan_read1(const void* address);
[[clang::preserve_most]] void __viewsan_read2(const void* address);
[[clang::preserve_most]] void __viewsan_read4(const void* address);
[[clang::preserve_most]] void __viewsan_read8(const void* address);
[[clang::preserve_most]] void __viewsan_write1(const void* address);
[[clang::preserve_most]] void __viewsan_write2(const void* address);
[[clang::preserve_most]] void __viewsan_write4(const void* address);
[[clang::preserve_most]] void __viewsan_write8(const void* address);
[[clang::preserve_most]] void __viewsan_read_range(const void* address, std::size_t size);
[[clang::preserve_most]] void __viewsan_write_range(const void* address, std::size_t size);

// The same for an access that has just missed inline.
[[clang::preserve_most]] void __viewsan_read1_missed(const void* address);
[[clang::preserve_most]] void __viewsan_read2_missed(const void* address);
[[clang::preserve_most]] void __viewsan_read4_missed(const void* address);
[[clang::preserve_most]] void __viewsan_read8_missed(const void* address);
[[clang::preserve_most]] void __viewsan_write1_missed(const void* address);
[[clang::preserve_most]] void __viewsan_write2_missed(const void* address);
[[clang::preserve_most]] void __viewsan_write4_missed(const void* address);
[[clang::preserve_most]] void __viewsan_write8_missed(const void* address);

// `checks` is a set of `PartialCheck`.
[[clang::preserve_most]] void __viewsan_check_partly(const void* address, std::size_t size,
                                                     std::uint32_t checks);

// For an access that keeps a streak and has just missed inline. If the streak has no `site`
// afterwards, the access still needs its own check.
[[clang::preserve_most]] void __viewsan_read_in_streak(const void* address, std::size_t size,
                                                       viewsan::contract::Streak* streak);
[[clang::preserve_most]] void __viewsan_write_in_streak(const void* address, std::size_t size,
                                                        viewsan::contract::Streak* streak);
[[clang::preserve_most]] void __viewsan_end_read_streak(viewsan::contract::Streak* streak);
[[clang::preserve_most]] void __viewsan_end_write_streak(viewsan::contract::Streak* streak);

// An access has failed its inline comparison with the object at `begin`.
[[clang::preserve_most]] void __viewsan_outside(const void* address, std::size_t size,
                                                std::uint32_t is_write, const void* begin,
                                                std::size_t object_size,
                                                const viewsan::contract::Object* object);

// Called by the first constructor of each module that has globals with red zones.
void __viewsan_add_globals(const viewsan::contract::Global* first,
                           const viewsan::contract::Global* end);

// Returns the local's address. The other calls take null for a local that has not begun.
void* __viewsan_begin_local(void* anchor, std::size_t size, std::size_t alignment,
                            const char* name);
void __viewsan_end_local(void* local, void* anchor);
// For a local that keeps one address through several lifetimes.
void __viewsan_open_local(void* local, void* anchor);
void __viewsan_close_local(void* local, void* anchor);
// The stack pointer is about to rise to `top`.
void __viewsan_shrink_frame(const void* top);
// An exception or a jump has come to the caller, past the frames below it.
void __viewsan_frames_unwound();

// The C library's functions, for a block copy that has had its checks.
void* __viewsan_memcpy(void* to, const void* from, std::size_t size);
void* __viewsan_memmove(void* to, const void* from, std::size_t size);
void* __viewsan_memset(void* to, int byte, std::size_t size);

// Atomics of any size. The runtime performs the operation. Values travel in buffers of `size` bytes
// and any alignment. A failed compare-and-swap stores the value that it found in `expected`.
void __viewsan_atomic_load(const void* address, std::size_t size, void* result,
                           viewsan::contract::Order order);
void __viewsan_atomic_store(void* address, std::size_t size, const void* value,
                            viewsan::contract::Order order);
void __viewsan_atomic_rmw(void* address, std::size_t size, void* old, const void* operand,
                          viewsan::contract::Update update, viewsan::contract::Order order);
std::uint32_t __viewsan_atomic_cas(void* address, std::size_t size, void* expected,
                                   const void* desired, viewsan::contract::Order success,
                                   viewsan::contract::Order failure, std::uint32_t weak);
void __viewsan_atomic_fence(viewsan::contract::Order order);

// `pthread_create` and `thrd_create`, with the code address of the call.
int __viewsan_pthread_create(const void* site, void* thread, const void* attributes,
                             void* (*body)(void*), void* argument);
int __viewsan_thrd_create(const void* site, void* thread, int (*body)(void*), void* argument);
}
#pragma GCC visibility pop
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
#endif
