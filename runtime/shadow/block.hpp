// Shadow memory. Each granule of 8 bytes has two cells, which instrumented code reads without a
// lock. Each block of 256 bytes has a header, whose lock guards every change to it and to its
// cells.
#pragma once

#include "base/lock.hpp"
#include "base/small_vector.hpp"
#include "shadow/byte_cells.hpp"
#include "shadow/constants.hpp"
#include "shadow/overflow.hpp"
#include "shadow/region.hpp"
#include "shadow/summary.hpp"

namespace viewsan::rt {

void init_shadow();

extern VIEWSAN_LOCAL constinit Address shadow_cells;  // `__viewsan_shadow`, a load nearer.

VIEWSAN_INLINE Cells* cells_at(Address address) {
  return pointer_to<Cells>(shadow_cells + (folded(address) * contract::kShadowScale));
}

// Cells are read without the lock, so they are loaded and stored atomically. A summary is stored
// after the write cell that goes with it, and loaded before.
VIEWSAN_INLINE Cell load_cell(const Cell& cell,
                              std::memory_order order = std::memory_order_relaxed) {
  return Cell(reinterpret_cast<const std::atomic<u64>&>(cell).load(order));
}
VIEWSAN_INLINE void store_cell(Cell& cell, Cell value,
                               std::memory_order order = std::memory_order_release) {
  reinterpret_cast<std::atomic<u64>&>(cell).store(value.bits(), order);
}
VIEWSAN_INLINE Cells load_cells(const Cells& cells) {
  const Cell read = load_cell(cells.read, std::memory_order_seq_cst);
  return {load_cell(cells.write, std::memory_order_acquire), read};
}
VIEWSAN_INLINE void store_cells(Cells& cells, Cells value) {
  store_cell(cells.write, value.write);
  store_cell(cells.read, value.read);
}

// What few blocks need.
struct Extras {
  SmallVector<u16, 4> read_sets;  // The numbers of those that have a part for the block.
  Overflow overflow;
};

struct alignas(64) ShadowBlock {
  enum class Form : u8 {
    unused,    // It has no history. Its region says whether it may be touched.
    freed,     // It has no history, and may not be touched.
    uniform,   // It may be touched, and `whole` stands for all its granules. Their cells are empty.
    expanded,  // Each granule has its cells.
  };

  static inline constinit ShadowBlock* all = nullptr;
  VIEWSAN_INLINE static ShadowBlock& at(Address address) {
    return all[folded(address) / kBlockSize];
  }

  VIEWSAN_INLINE bool allows(unsigned granule, Bytes bytes) const {
    return (bytes & ~allowed[granule].load(std::memory_order_relaxed)) == 0;
  }
  // These three take a piece of the block, or for `allows` an empty range.
  bool allows(Range piece) const {
    return piece.empty() || all_granules(piece, [&](Address granule, Bytes bytes) {
             return allows(granule_index(granule), bytes);
           });
  }
  VIEWSAN_INLINE void set_allowed(Range piece, bool is_allowed) {
    all_granules(piece, [&](Address granule, Bytes bytes) {
      std::atomic<Bytes>& mask = allowed[granule_index(granule)];
      const Bytes old = mask.load(std::memory_order_relaxed);
      mask.store(is_allowed ? old | bytes : old & ~bytes, std::memory_order_relaxed);
      return true;
    });
  }
  // Allows a piece that starts a granule, if no byte of its granules is allowed. That takes no
  // lock, since no other thread changes their masks, or collapses a block that is partly this
  // thread's.
  VIEWSAN_INLINE bool try_allow_again(Range piece) {
    if (piece.begin % kGranuleSize != 0 || form.load(std::memory_order_acquire) != Form::expanded) {
      return false;
    }
    const auto masks = std::span(allowed).subspan(granule_index(piece.begin),
                                                  (piece.size() + kGranuleSize - 1) / kGranuleSize);
    for (const std::atomic<Bytes>& mask : masks) {
      if (mask.load(std::memory_order_relaxed) != 0) return false;
    }
    for (std::atomic<Bytes>& mask : masks.first(masks.size() - 1))
      mask.store(kAllBytes, std::memory_order_relaxed);
    masks.back().store(tail_bytes(piece), std::memory_order_relaxed);
    return true;
  }

  ByteCells& byte_cells(AccessKind kind) { return per_byte[writes(kind) ? 0 : 1]; }

  // Keeps the records that the granule's new cells have displaced.
  VIEWSAN_INLINE void put_beneath(unsigned granule, Cells displaced, Cells cells) {
    if (!displaced.write.is_empty()) per_byte[0].put(granule, displaced.write, cells.write.bytes());
    if (!displaced.read.is_empty()) per_byte[1].put(granule, displaced.read, cells.read.bytes());
  }

  std::atomic<bool> is_locked;
  std::atomic<Form> form;
  bool has_wide_variable;  // A sync variable reaches, or once reached, beyond its first granule.
  Granules variables;      // Those in which a sync variable begins.
  Extras* extras;
  union {
    Cells whole;
    std::array<ByteCells, 2> per_byte;
  };
  // The bytes that may be touched, in an expanded block; otherwise none. The others have no record,
  // so they never hit.
  std::array<std::atomic<Bytes>, kGranulesPerBlock> allowed;
};

static_assert(sizeof(ShadowBlock) == 64);

// The bytes that may be touched in the granule at `address`. It takes no lock.
VIEWSAN_INLINE Bytes allowed_at(Address address) {
  const ShadowBlock& block = ShadowBlock::at(address);
  switch (block.form.load(std::memory_order_acquire)) {
    case ShadowBlock::Form::expanded:
      return block.allowed[granule_index(address)].load(std::memory_order_relaxed);
    case ShadowBlock::Form::unused:
      return Region::at(address).state(address).is_freed ? 0 : kAllBytes;
    case ShadowBlock::Form::uniform:
      return kAllBytes;
    case ShadowBlock::Form::freed:
      break;
  }
  return 0;
}

// The first byte of the range that may not be touched, or zero. It takes no lock.
[[gnu::noinline]] Address first_forbidden(Range range);

// Whether a read of the range needs neither a check nor a record.
VIEWSAN_INLINE bool is_constant(Range range) {
  if (!Constants::contain(range)) return false;
  return within_granule(range.begin, range.size())
             ? (bytes_of(range.begin, range.size()) & ~allowed_at(range.begin)) == 0
             : first_forbidden(range) == 0;
}

[[gnu::noinline, clang::preserve_most]] void wait_and_lock(ShadowBlock& block);

// The two ways to the right to change a block. Both fail if its region would have to change hands.
enum class Hold : u8 { none, owned, locked };

VIEWSAN_INLINE Hold try_hold(Thread& thread, const Region& region, ShadowBlock& block) {
  if (region.is_owned_by(thread)) {
    thread.busy.store(Thread::kInOwnBlock, std::memory_order_release);
    std::atomic_signal_fence(std::memory_order_seq_cst);  // A taker supplies the real fence.
    if (region.is_owned_by(thread)) [[likely]] {
      return Hold::owned;
    }
    thread.busy.store(Thread::kInSection, std::memory_order_release);
  } else if (region.is_shared()) {
    if (block.is_locked.exchange(true)) [[unlikely]] {
      wait_and_lock(block);
    }
    if (region.is_shared()) [[likely]] {
      return Hold::locked;
    }
    block.is_locked.store(false, std::memory_order_release);
  }
  return Hold::none;
}

// For a thread in a section. To hold several blocks at once it must share their regions first, and
// lock them in the order of their addresses.
class LockedBlock {
 public:
  using Form = ShadowBlock::Form;

  VIEWSAN_INLINE explicit LockedBlock(Address address)
      : block_(ShadowBlock::at(address)),
        base_(round_down(address, kBlockSize)),
        hold_(try_hold(*current_thread, Region::at(address), block_)) {
    if (hold_ == Hold::none) [[unlikely]] {
      hold_ = take_over_and_hold(address);
    }
  }
  LockedBlock(const LockedBlock&) = delete;
  VIEWSAN_INLINE ~LockedBlock() {
    if (hold_ == Hold::owned) {
      current_thread->busy.store(Thread::kInSection, std::memory_order_release);
    } else {
      block_.is_locked.store(false, std::memory_order_release);
    }
  }

  ShadowBlock& operator*() const { return block_; }
  ShadowBlock* operator->() const { return &block_; }
  Address base() const { return base_; }
  Cells* cells() const { return cells_at(base_); }
  Form form() const { return block_.form.load(std::memory_order_relaxed); }

  // Puts the block in use, and returns its form.
  VIEWSAN_INLINE Form use() {
    if (form() == Form::unused) begin_use(block_, base_);
    return form();
  }
  VIEWSAN_INLINE void expand() {
    if (use() != Form::expanded) spread(block_, base_);
  }
  // Requires that the block has no history.
  void collapse(Form form);

  Extras& extras() {
    if (block_.extras == nullptr) block_.extras = new Extras;
    return *block_.extras;
  }

 private:
  static Hold take_over_and_hold(Address address);
  static void begin_use(ShadowBlock& block, Address base);
  static void spread(ShadowBlock& block, Address base);

  ShadowBlock& block_;
  Address base_;
  Hold hold_;
};

}  // namespace viewsan::rt
